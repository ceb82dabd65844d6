// The system calls that make, use or remove an object. A number here is the position of an argument.
import type { Kind } from '../base/objects';
import type { SyscallName } from '../libc/trace-abi';

/** Without `from`, a relative path starts at the working directory. */
export interface PathArgument {
  from?: number;
  path: number;
}

export interface SysvGet {
  action: 'get';
  kind: Kind;
  flags: number;
}

export interface SysvControl {
  action: 'control';
  kind: Kind;
  command: number;
}

/** A call with two paths has the old one first. */
export interface FileCall {
  action: 'open' | 'mkdir' | 'unlink' | 'rmdir' | 'link' | 'rename' | 'mq_open' | 'mq_unlink';
  paths: PathArgument[];
  flags?: number;
}

/** Its first argument is the id. */
export interface SysvUse {
  action: 'use';
  kind: Kind;
}

export type SysvCall = SysvGet | SysvControl | SysvUse;
export type TracedCall = SysvCall | FileCall | { action: 'unshare' | 'io_uring' };

const ONE = [{ path: 0 }];
const TWO = [{ path: 0 }, { path: 1 }];
const ONE_AT = [{ from: 0, path: 1 }];
const TWO_AT = [...ONE_AT, { from: 2, path: 3 }];

const BY_NAME: Partial<Record<SyscallName, TracedCall>> = {
  msgget: { action: 'get', kind: 'msg', flags: 1 },
  semget: { action: 'get', kind: 'sem', flags: 2 },
  shmget: { action: 'get', kind: 'shm', flags: 2 },
  msgctl: { action: 'control', kind: 'msg', command: 1 },
  semctl: { action: 'control', kind: 'sem', command: 2 },
  shmctl: { action: 'control', kind: 'shm', command: 1 },
  msgsnd: { action: 'use', kind: 'msg' },
  msgrcv: { action: 'use', kind: 'msg' },
  semop: { action: 'use', kind: 'sem' },
  semtimedop: { action: 'use', kind: 'sem' },
  semtimedop_time64: { action: 'use', kind: 'sem' },
  shmat: { action: 'use', kind: 'shm' },
  unshare: { action: 'unshare' },
  io_uring_enter: { action: 'io_uring' },
  mq_open: { action: 'mq_open', paths: ONE, flags: 1 },
  mq_unlink: { action: 'mq_unlink', paths: ONE },
  open: { action: 'open', paths: ONE, flags: 1 },
  openat: { action: 'open', paths: ONE_AT, flags: 2 },
  // Only the file that these two have opened is looked at.
  openat2: { action: 'open', paths: [] },
  open_by_handle_at: { action: 'open', paths: [] },
  creat: { action: 'open', paths: ONE },
  mkdir: { action: 'mkdir', paths: ONE },
  mkdirat: { action: 'mkdir', paths: ONE_AT },
  rmdir: { action: 'rmdir', paths: ONE },
  unlink: { action: 'unlink', paths: ONE },
  unlinkat: { action: 'unlink', paths: ONE_AT, flags: 2 },
  link: { action: 'link', paths: TWO },
  linkat: { action: 'link', paths: TWO_AT },
  rename: { action: 'rename', paths: TWO },
  renameat: { action: 'rename', paths: TWO_AT },
  renameat2: { action: 'rename', paths: TWO_AT, flags: 4 },
};

/** A record gives its call as an index into this. */
export const CALLS = Object.entries(BY_NAME) as [SyscallName, TracedCall][];

/** What a record gives in place of that index, if it is not about a call. */
export const PROCESS_EVENTS = { fork: 1000, exec: 1001, exit: 1002 } as const;
