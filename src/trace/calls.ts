// The system calls that make or remove an object. A number here is the position of an argument.
import type { Kind } from '../base/objects';
import { TRACE_SYSCALLS, type Architecture } from '../libc/trace-abi';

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

export type TracedCall = SysvGet | SysvControl | FileCall;

const ONE = [{ path: 0 }];
const TWO = [{ path: 0 }, { path: 1 }];
const ONE_AT = [{ from: 0, path: 1 }];
const TWO_AT = [...ONE_AT, { from: 2, path: 3 }];

const CALLS: Partial<Record<string, TracedCall>> = {
  msgget: { action: 'get', kind: 'msg', flags: 1 },
  semget: { action: 'get', kind: 'sem', flags: 2 },
  shmget: { action: 'get', kind: 'shm', flags: 2 },
  msgctl: { action: 'control', kind: 'msg', command: 1 },
  semctl: { action: 'control', kind: 'sem', command: 2 },
  shmctl: { action: 'control', kind: 'shm', command: 1 },
  mq_open: { action: 'mq_open', paths: ONE, flags: 1 },
  mq_unlink: { action: 'mq_unlink', paths: ONE },
  open: { action: 'open', paths: ONE, flags: 1 },
  openat: { action: 'open', paths: ONE_AT, flags: 2 },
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

/** By their numbers. */
export function tracedCalls(architecture: Architecture): Map<number, TracedCall> {
  return new Map(
    Object.entries(TRACE_SYSCALLS[architecture]).flatMap(([name, number]) => {
      const call = CALLS[name];
      return call ? [[number, call] as const] : [];
    }),
  );
}
