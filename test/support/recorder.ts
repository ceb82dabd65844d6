// A recorder that sees only this test's processes, and keeps its files in a private /run.
import { mkdirSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { IPCKIT, mount, read, run, start, until } from './run';

/** What `needing` must be given for a test that starts one. */
export const RECORDER_NEEDS = ['other users', '/sys/kernel/btf/vmlinux'];

/** Starts a recorder in the /run that is there, which the test has made private already. */
export async function startRecorderAgain(...flags) {
  const job = start([IPCKIT, 'record', ...flags]);
  await until(() => job.stderr.includes('listening') || job.child.exitCode !== null);
  expect(job.stderr).toContain('listening');
  return job;
}

/** Mounts an empty /run until the test ends, and gives the job of a recorder that is listening. */
export function startRecorder(...flags) {
  mount('tmpfs', '/run', 'mode=755');
  return startRecorderAgain(...flags);
}

/** Gives `use` a new cgroup below our own, and removes it once what was started in it is killed. */
export async function withCgroup(use) {
  const [, unified] = /^\S+ (\S+) cgroup2 /m.exec(read('/proc/mounts'));
  const own = /^0::(.*)/m.exec(read('/proc/self/cgroup'))[1];
  const cgroup = `${unified}${own}/ipckit-test-${crypto.randomUUID()}`;
  mkdirSync(cgroup);
  try {
    await use(cgroup);
  } finally {
    writeFileSync(`${cgroup}/cgroup.kill`, '1');
    await until(() => run(['find', cgroup, '-type', 'd', '-delete']).status === 0);
  }
}

export const inCgroup = (cgroup, command) => [
  ...['sh', '-ec', 'mkdir -p "$0"; echo $$ >"$0/cgroup.procs"; exec "$@"', cgroup],
  ...command,
];
