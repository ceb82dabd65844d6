// Asking doctor, and pasting what it suggests.
import { mkdirSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { inCommandScope } from '../../src/base/command-scope';
import { CONTAINERS } from '../../src/doctor/checks/containers';
import { PROBABLE_LEAKS } from '../../src/doctor/checks/objects';
import { CHECKS, firstLook, secondLook } from '../../src/doctor/doctor';
import { Look } from '../../src/doctor/look';
import { diagnosisAsJson } from '../../src/doctor/report';
import { IPCKIT, mount, read, run, words } from '../support/run';

/** Most tests leave objects that nobody has used yet, and some a container. They are not about those. */
const USUAL_CHECKS = CHECKS.filter((check) => check !== PROBABLE_LEAKS && check !== CONTAINERS);

/** Both looks with no pause, as if taken `seconds` from now. `between` runs after the first. */
export const look = (seconds = 0, between = () => undefined) =>
  inCommandScope(async () => {
    const now = Date.now() / 1000 + seconds;
    const first = firstLook(USUAL_CHECKS, new Look(now));
    await between();
    return secondLook(first, () => new Look(now)).diagnoses.map(diagnosisAsJson);
  });

/** Such as `note blocked`, for each finding. */
export const outline = async (...args) =>
  (await look(...args)).map(({ severity, check }) => `${severity} ${check}`);

export const expectHealthy = async () => expect(await look()).toEqual([]);

/** From the command itself. `wrap` runs it as another user, or with other limits. */
export const findings = (line = '', wrap = (command) => command) =>
  JSON.parse(run(wrap([IPCKIT, ...words(`${line} doctor --json --skip probable-leaks`)])).stdout);

/** All that a suggested command could change, as lines. */
const STATE = `tail -n+1 /proc/sysvipc/*; grep -r . /proc/sys/kernel/{msg,sem,shm}* /proc/sys/fs/mqueue
  grep ' /dev/shm ' /proc/self/mountinfo | tail -1 | cut -d' ' -f6- | tr ', ' '\\n\\n' | sort -u
  find /dev/shm -printf '%p %m %U\\n'; ulimit -S -a | sed 's/^/soft /'; ulimit -H -a | sed 's/^/hard /'`;

/** Pastes a command into bash, where it must succeed. Gives the lines of state that came and went. */
export function paste(fix, wrap = (command) => command) {
  const script = `state() { ${STATE}; }; state; echo @@; ${fix} >&2 || exit; echo @@; state`;
  const { status, stdout, stderr } = run(wrap(['bash', '--norc', '-c', script]));
  expect(status, `${fix}: ${stderr}`).toBe(0);
  const [before, , after] = stdout
    .split('@@\n')
    .map((text) => text.replace(/[ \t]+/g, ' ').split('\n'));
  return [
    ...before.filter((line) => !after.includes(line)).map((line) => `-${line}`),
    ...after.filter((line) => !before.includes(line)).map((line) => `+${line}`),
  ];
}

/** Gives the findings back, once each one's command has been seen to work and to change nothing. */
export function harmless(found, wrap) {
  for (const fix of new Set(found.map((finding) => finding.fix)))
    expect(paste(fix, wrap)).toEqual([]);
  return found;
}

/**
 * Stand-ins for the files of a cgroup above ours, as a test may not enable a controller. They are
 * those of the version that is in use. Gives a function that sets its bytes of shared memory.
 */
export function memoryLimit(bytes) {
  const isOld = /^\d+:memory:/m.test(read('/proc/self/cgroup'));
  const [folder, limit, shared] = isOld
    ? ['/sys/fs/cgroup/memory', 'memory.limit_in_bytes', 'shmem 0\ntotal_shmem']
    : ['/sys/fs/cgroup', 'memory.max', 'shmem'];
  mount('tmpfs', '/sys/fs/cgroup');
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${folder}/${limit}`, `${bytes}\n`);
  return (used) => writeFileSync(`${folder}/memory.stat`, `${shared} ${used}\n`);
}
