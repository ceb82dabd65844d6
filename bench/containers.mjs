// `doctor -A` and one scrape among many containers, against `doctor` on as many processes and
// objects in one namespace. Each side has a PID namespace of its own, so both can be up at once.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { median, milliseconds, OPTIONS, printHeadings, printRow, python, run } from './harness.mjs';

const [PROCESSES, OBJECTS, RUNS, CEILING] = [10, 50, 5, 2];

/** Each group has a process that made its objects, and forks that each map one of them. */
const staging = (groups, areContainers) => `
import socket
NEWNS, NEWUTS, NEWIPC = 0x20000, 0x4000000, 0x8000000
ready, report = os.pipe()
for group in range(${groups}):
    if os.fork(): continue
    if ${Number(areContainers)}:
        check(libc.unshare(NEWNS | NEWUTS | NEWIPC))
        check(libc.mount(b'shm', b'/dev/shm', b'tmpfs', 0, None))
        socket.sethostname(f'pod-{group}')
    for i in range(${OBJECTS / 5}):
        semop(semget(), 0, 1), msgget(), shmget()
        for name in 'ab': os.close(shm_open(f'/{group}{name}{i}'))
    for i in range(1, ${PROCESSES}):
        if not os.fork(): map_only(f'/{group}a{i}'); break
    os.write(report, b'.')
    stay()
for _ in range(${groups * PROCESSES}): os.read(ready, 1)
print(flush=True)
stay()`;

async function stage(groups, areContainers) {
  const shell = ['sh', '-c', 'mount -t tmpfs shm /dev/shm && exec "$@"', '-'];
  const namespaces = ['--ipc', '--pid', '--fork', '--kill-child', '--mount-proc'];
  const code = python(staging(groups, areContainers));
  const child = spawn('unshare', [...namespaces, ...shell, ...code], OPTIONS);
  child.stderr.pipe(process.stderr);
  await once(child.stdout, 'data');
  const first = readFileSync(`/proc/${child.pid}/task/${child.pid}/children`, 'utf8').trim();
  const ipckit = (...args) => ['nsenter', '-t', first, '-i', '-m', '-p', 'ipckit', ...args];
  const rows = JSON.parse(run(ipckit('ls', '-A', '--json')));
  assert.equal(rows.length, groups * OBJECTS);
  assert.equal(new Set(rows.map(({ container }) => container)).size, areContainers ? groups : 1);
  return { ipckit, stop: () => (child.kill('SIGKILL'), once(child, 'exit')) };
}

export async function printContainers() {
  printHeadings(
    ...['Containers', 'Processes', 'Objects', '`doctor`, one namespace'],
    ...['`doctor -A`', 'Ratio', '`metrics -A`', 'Ratio', 'Ceiling'],
  );
  for (const groups of [20, 200]) {
    const [one, many] = [await stage(groups, false), await stage(groups, true)];
    const sides = [one.ipckit('doctor'), many.ipckit('doctor', '-A'), many.ipckit('metrics', '-A')];
    const rounds = Array.from({ length: RUNS }, () => sides.map((side) => milliseconds(side)));
    const [base, ...times] = sides.map((_, side) => median(rounds.map((round) => round[side])));
    printRow(
      ...[1, PROCESSES, OBJECTS].map((each) => (each * groups).toLocaleString('en')),
      `${base.toFixed(0)} ms`,
      ...times.flatMap((time) => [`${time.toFixed(0)} ms`, (time / base).toFixed(2)]),
      times.every((time) => time <= CEILING * base) ? 'met' : 'MISSED',
    );
    await Promise.all([one.stop(), many.stop()]);
  }
}
