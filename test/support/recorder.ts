// A recorder that sees only this test's processes, and keeps its files in a private /run.
import { expect } from 'vitest';
import { IPCKIT, mount, start, until } from './run';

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
