// Moves the worker's main thread, and so all that it starts, between namespaces.
import { openSync, readdirSync } from 'node:fs';
import { call } from './libc';

export const CLONE = { fs: 0x200, mount: 0x20000, ipc: 0x8000000, network: 0x40000000 };
const MS_NOSUID_AND_NODEV = 6n;

const first = { mounts: openSync('/proc/self/ns/mnt'), folder: process.cwd() };

export const unshare = (flags) => call('unshare', flags);

/** Leaves behind whatever the last test mounted. */
export function returnToFirstMounts() {
  // setns refuses a thread that shares its current folder with others.
  unshare(CLONE.fs);
  call('setns', first.mounts, CLONE.mount);
  process.chdir(first.folder);
}

export function enterNewNamespaces() {
  returnToFirstMounts();
  unshare(CLONE.mount | CLONE.ipc);
  call('mount', 'tmpfs', '/dev/shm', 'tmpfs', MS_NOSUID_AND_NODEV, '');
}

/** Ends the daemons that tests left in this worker's PID namespace: see publish.ts. */
export function endStrays() {
  if (!process.env.IPCKIT_ISOLATED || process.ppid !== 1)
    throw new Error('this worker has no PID namespace of its own');
  for (const pid of readdirSync('/proc').map(Number)) {
    try {
      if (pid > 1 && pid !== process.pid) process.kill(pid, 'SIGKILL');
    } catch {
      // It has ended.
    }
  }
}
