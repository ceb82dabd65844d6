// What `trace` keeps up with, in how much memory, and what it costs other processes.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  median,
  OPTIONS,
  printHeadings,
  printRow,
  python,
  removeEverything,
  run,
  WORK,
} from './harness.mjs';

const LOG = `${WORK}/trace.jsonl`;
const SET = `ctl('sem', semget(i + 1), RMID)`;
const SEGMENT = `os.close(shm_open(f'/{i}'))`;
const SEMAPHORE = `libc.sem_close(sem_open(f'/{i}')); libc.sem_unlink(b'/%d' % i)`;

/** The label, one step in Python, its events, the steps a second (0: flat out), and the steps. */
const LOADS = [
  ['System V sets, made and removed', SET, 2, 10_000, 100_000],
  ['System V sets, made and removed', SET, 2, 10_000, 300_000],
  ['POSIX semaphores, made and removed', SEMAPHORE, 2, 10_000, 100_000],
  ['POSIX semaphores, made and removed', SEMAPHORE, 2, 10_000, 300_000],
  ['POSIX segments, made and kept', SEGMENT, 1, 10_000, 100_000],
  ['System V sets, flat out', SET, 2, 0, 300_000],
];

const count = (number) => Math.round(number).toLocaleString('en');

/** Gives a function that ends the trace, or the reason that it did not start. */
async function startTrace() {
  const log = openSync(LOG, 'w');
  const trace = spawn('ipckit', ['trace', '--json'], {
    ...OPTIONS,
    stdio: ['ignore', log, 'pipe'],
  });
  closeSync(log);
  let stderr = '';
  trace.stderr.on('data', (data) => (stderr += data));
  const closed = once(trace, 'close');
  while (!stderr.includes('listening')) {
    if (trace.stderr.closed) return stderr.trim();
    await sleep(10);
  }
  return async () => {
    const peak = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${trace.pid}/status`, 'utf8'))[1];
    const [user, system] = readFileSync(`/proc/${trace.pid}/stat`, 'utf8').split(' ').slice(13);
    trace.kill('SIGTERM');
    await closed;
    const shown = Number(run(`wc -l < ${LOG}`));
    rmSync(LOG);
    const lost = Number(/(\d+) events? w\w+ lost/.exec(stderr)?.[1] ?? 0);
    return {
      shown,
      lost,
      cost: [`${((+user + +system) / 100).toFixed(1)} s`, `${count((peak * 1024) / 1e6)} MB`],
    };
  };
}

/** Gives the steps a second that it reached. */
function load(step, rate, steps) {
  const pace = `if i % 50 == 0: time.sleep(max(0, start + i / ${rate} - time.monotonic()))`;
  const code = `
start = time.monotonic()
for i in range(${steps}):
    ${step}
    ${rate ? pace : ''}
out(${steps} / (time.monotonic() - start))`;
  return Number(run(python(code)));
}

/** dd makes two system calls for each byte. */
function nanosecondsPerCall() {
  const seconds = () =>
    /([\d.]+) s,/.exec(run('dd if=/dev/zero of=/dev/null bs=1 count=1000000 2>&1'))[1];
  return median(Array.from({ length: 7 }, () => (seconds() * 1e9) / 2e6));
}

export async function printTrace() {
  const untraced = nanosecondsPerCall();
  const stopIdle = await startTrace();
  if (typeof stopIdle === 'string') return console.log(`\n\`trace\` was not measured. ${stopIdle}`);
  const traced = nanosecondsPerCall();
  const idle = await stopIdle();

  printHeadings(
    '`trace --json` of',
    'Creations',
    'A second',
    'Shown',
    'Lost',
    'CPU time',
    'Peak memory',
  );
  printRow('Nothing', 0, 0, idle.shown, idle.lost, ...idle.cost);
  for (const [label, step, events, rate, steps] of LOADS) {
    const stop = await startTrace();
    const reached = load(step, rate, steps);
    const { shown, lost, cost } = await stop();
    assert(lost > 0 ? shown + lost >= events * steps : shown === events * steps, label);
    printRow(label, ...[steps, reached, shown, lost].map(count), ...cost);
    removeEverything();
  }

  printHeadings('An unrelated system call', 'Time');
  printRow('Without a trace', `${count(untraced)} ns`);
  printRow('During a trace', `${count(traced)} ns`);
}
