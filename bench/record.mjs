// What `record` costs a host, against the ceilings that it is held to.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  argvOf,
  median,
  milliseconds,
  OPTIONS,
  printHeadings,
  printRow,
  python,
  removeEverything,
  run,
  WORK,
} from './harness.mjs';

/** 1 is the real thing. Less gives a quick and rough look. */
const SCALE = Number(process.env.BENCH_SCALE ?? 1);
const count = (number) => Math.round(number).toLocaleString('en');
const percent = (share, digits = 1) => `${(100 * share).toFixed(digits)}%`;
const status = () => JSON.parse(run('ipckit record --status --json'));
const row = (measure, result, ceiling, isMet) =>
  printRow(measure, result, ceiling, isMet ? 'met' : 'CEILING MISSED');

async function withRecorder(use) {
  run('rm -rf /run/ipckit');
  const recorder = spawn('ipckit', ['record'], { ...OPTIONS, stdio: ['ignore', 'ignore', 'pipe'] });
  const closed = once(recorder, 'close');
  assert.match(String((await once(recorder.stderr, 'data'))[0]), /listening/);
  const read = (file) => readFileSync(`/proc/${recorder.pid}/${file}`, 'utf8');
  const cpuSeconds = () =>
    readdirSync(`/proc/${recorder.pid}/task`).reduce(
      (sum, thread) => sum + parseInt(read(`task/${thread}/schedstat`)) / 1e9,
      0,
    );
  try {
    return await use({
      megabytes: (field) =>
        (new RegExp(`${field}:\\s+(\\d+)`).exec(read('status'))[1] * 1024) / 1e6,
      async shareOfCore(work) {
        const [cpu, start] = [cpuSeconds(), performance.now()];
        await work();
        return (cpuSeconds() - cpu) / ((performance.now() - start) / 1000);
      },
    });
  } finally {
    recorder.kill();
    await closed;
  }
}

/** Takes turns, which spreads a slow spell of the machine over both sides. */
async function database() {
  const as = `setpriv --reuid=65534 --regid=65534 --clear-groups $(ls -d /usr/lib/postgresql/*/bin | tail -1)`;
  run(`chmod 711 ${WORK}; install -d -o 65534 pg; ${as}/initdb -A trust -U bench pg`);
  const serve = `exec unshare --net ${as}/postgres -D pg -k ${WORK}/pg -h '' -F`;
  const [file, ...args] = argvOf(serve);
  const server = spawn(file, args, { ...OPTIONS, stdio: 'ignore' });
  const connect = `-h ${WORK}/pg -U bench`;
  try {
    run(`for i in {1..300}; do ${as}/pg_isready ${connect} -d postgres && break; sleep .1; done`);
    run(`${as}/pgbench ${connect} -i -s 5 postgres`);
    const tps = () =>
      Number(/tps = ([\d.]+)/.exec(run(`${as}/pgbench ${connect} -S -c 4 -j 2 -T 3 postgres`))[1]);
    const losses = [];
    for (let before = tps(); losses.length < Math.ceil(21 * SCALE);) {
      const during = await withRecorder(() => sleep(1000).then(tps));
      const after = tps();
      losses.push(1 - during / ((before + after) / 2));
      before = after;
    }
    const sorted = losses.toSorted((a, b) => a - b);
    const [low, high] = [0.25, 0.75].map((at) => percent(sorted[Math.floor(at * sorted.length)]));
    const result = `${percent(median(losses))} (quartiles ${low} and ${high})`;
    row('`pgbench -S` throughput lost', result, '3%', median(losses) <= 0.03);
  } finally {
    server.kill('SIGINT');
    await once(server, 'close');
  }
}

/** A repeat that the kernel reported would move the time of the process's last use. */
async function loop() {
  await withRecorder(() => {
    run(python('semget(), msgget()'));
    run(
      python(`for i in range(100_000): semop(0, 0, 1); semop(0, 0, -1); send(0, b'x'); receive(0)`),
    );
    status();
    const batches = readFileSync('/run/ipckit/state', 'utf8').trim().split('\n').map(JSON.parse);
    const uses = batches.flatMap(({ objects }) => objects).flatMap((object) => object[4]);
    const isOnce = uses.length >= 4 && uses.every(([, first, last]) => first === last);
    const result = isOnce ? 'None after the first' : 'More';
    row('Events from a loop of `semop` and `msgsnd`', result, 'None after the first', isOnce);
  });
}

async function processor() {
  run(`mkdir build; cd build; for i in {1..${Math.ceil(600 * SCALE)}}; do
    printf '#include <stdio.h>\\n#include <stdlib.h>\\nint f(int n) { return printf("%%d", n); }' >$i.c; done`);
  await withRecorder(async ({ shareOfCore }) => {
    await sleep(10_000 * SCALE);
    const idle = await shareOfCore(() => sleep(60_000 * SCALE));
    row('CPU on an idle host', percent(idle, 2), '0.1% of a core', idle <= 0.001);
    const build = `cd build; make -s -j"$(nproc)" CC=gcc CFLAGS=-O2 $(ls | sed s/c$/o/)`;
    const busy = await shareOfCore(() => run(build));
    row(
      'CPU during a parallel build of small C files',
      percent(busy),
      '2% of a core',
      busy <= 0.02,
    );
  });
}

const paced = (step, rate, steps) => `
start = time.monotonic()
for i in range(${steps}):
    ${step}
    if i % 50 == 0: time.sleep(max(0, start + i / ${rate} - time.monotonic()))
out(${steps} / (time.monotonic() - start))`;

const TEN_THOUSAND = `for i in range(5000): semget(); os.close(shm_open(f'/kept-{i}'))`;
const CHURN = `ctl('sem', semget(i + 1), RMID); os.close(shm_open(f'/{i}')); rt.shm_unlink(b'/%d' % i)`;

async function memory() {
  const folderSize = () =>
    readdirSync('/run/ipckit').reduce(
      (sum, file) =>
        sum + (statSync(`/run/ipckit/${file}`, { throwIfNoEntry: false })?.size ?? 0) / 1e6,
      0,
    );
  await withRecorder(async ({ megabytes }) => {
    run(python(TEN_THOUSAND));
    const peaks = [];
    let largest = 0;
    const sampler = setInterval(() => (largest = Math.max(largest, folderSize())), 100);
    for (let half = 0; half < 2; half++) {
      const [file, ...args] = python(paced(CHURN, 15_000, Math.round(1_250_000 * SCALE)));
      await once(spawn(file, args, { ...OPTIONS, stdio: 'ignore' }), 'close');
      peaks.push(megabytes('VmHWM'));
    }
    clearInterval(sampler);
    const { events, lost, objects } = status();
    const after = `after ${count(events)} events (${count(lost)} lost), with ${count(objects)} objects`;
    const result = `${count(peaks[1])} MB (${count(peaks[0])} MB half-way)`;
    row(`Peak memory ${after}`, result, '150 MB', peaks[1] <= 150);
    row('Peak size of `/run/ipckit` meanwhile', `${count(largest)} MB`, '32 MB', largest <= 32);
  });
}

async function rate() {
  const loads = {
    'System V sets': `ctl('sem', semget(i + 1), RMID)`,
    'POSIX semaphores': `libc.sem_close(sem_open(f'/{i}')); libc.sem_unlink(b'/%d' % i)`,
  };
  for (const [label, step] of Object.entries(loads)) {
    await withRecorder(() => {
      const steps = Math.round(200_000 * SCALE);
      const reached = Number(run(python(paced(step, 10_100, steps))));
      const { lost, events } = status();
      const result = `${count(reached)}, ${count(lost)} lost`;
      const isMet = reached >= 10_000 && lost === 0 && events === 2 * steps;
      row(`${label} made and removed a second`, result, '10,000, none lost', isMet);
    });
  }
}

async function states() {
  await withRecorder(() => {
    run(python(TEN_THOUSAND));
    // Both sides run in a mount namespace of their own, and one finds an empty folder in it.
    const time = (folder) =>
      milliseconds(`unshare -m sh -c 'mount -t tmpfs none ${folder}; exec ipckit ls -o ref,state'`);
    run('mkdir -p /run/unused');
    const rounds = Array.from({ length: 11 }, () => ['/run/unused', '/run/ipckit'].map(time));
    const [using, without] = [0, 1].map((side) => median(rounds.map((round) => round[side])));
    const result = `${(using / without).toFixed(2)} times (${count(using)} ms and ${count(without)} ms)`;
    row('States of 10,000 objects, against no record', result, '1.3 times', using <= 1.3 * without);
  });
}

const MEASURES = { database, loop, processor, memory, rate, states };

/** `isWanted` is asked about `recording database`, `recording loop` and so on. */
export async function printRecord(isWanted) {
  const wanted = Object.entries(MEASURES).filter(([name]) => isWanted(`recording ${name}`));
  if (wanted.length === 0) return;
  if (!/\b4294967295\b/.test(readFileSync('/proc/self/uid_map', 'utf8')))
    return console.log("\n`record` was not measured, as it needs the host's root.");
  run('mount -t tmpfs -o mode=755 none /run');
  printHeadings('With `record`', 'Result', 'Ceiling', '');
  for (const [, measure] of wanted) {
    await measure();
    removeEverything();
  }
}
