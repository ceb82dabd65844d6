// What `node:fs` cannot do with a descriptor.
import { C, Errno } from './abi';
import { abi } from './binding';
import { startCall } from './blocking';
import {
  attempt,
  call,
  checked,
  cString,
  despiteSignals,
  prepare,
  Returns,
  systemError,
} from './call';
import { nativeBuffer } from './memory';
import { typed } from './results';

/** A pipe takes this much in one piece, and without blocking once it polls as writable. */
export const PIPE_BUF = 4096;

/** Asks whether `fd` can be read or written without blocking. */
export function readiness(fd: number, direction: 'read' | 'write') {
  const at = abi().structs['struct pollfd'];
  const { bytes, address } = nativeBuffer(at.size);
  bytes.writeInt32LE(fd, at.fd);
  bytes.writeInt16LE(direction === 'read' ? C.POLLIN : C.POLLOUT, at.events);
  const pollNow = prepare('poll', [address, 1, 0]);
  return {
    isReady: () => pollNow() > 0,
    wait: () => startCall('poll', [address, 1, -1]),
    /** Whether the last poll found the other end gone. */
    isBroken: () => (bytes.readInt16LE(at.revents) & (C.POLLERR | C.POLLHUP)) !== 0,
  };
}

/** Gives the count, which may be 0. Unlike `fs.writeSync`, it does not retry after a signal. */
export function writeOnce(fd: number, bytes: Buffer): number {
  const result = typed(attempt('write', [fd, bytes, bytes.length], Returns.long), 'write');
  return typeof result === 'number' ? result : 0;
}

/** What a write to a pipe without a reader would throw. */
export const brokenPipe = () => systemError(Errno.EPIPE, 'write');

/** Has the file system do what it does at `close`, and leaves `fd` open. */
export function closeDuplicate(fd: number): number {
  return call('close', [call('dup', [fd])]);
}

export function positionOf(fd: number): number {
  return call('lseek', [fd, 0, C.SEEK_CUR], Returns.long);
}

/** Widens `fd` if it is a pipe and the kernel allows it. */
export function growPipe(fd: number, size: number): void {
  const current = attempt('fcntl', [fd, C.F_GETPIPE_SZ]);
  if (current > 0 && current < size) attempt('fcntl', [fd, C.F_SETPIPE_SZ, size]);
}

/** Sets aside space for a range, so that writing it cannot run out half-way. */
export function reserve(fd: number, offset: number, length: number): void {
  if (length === 0) return;
  const allocate = () => attempt('fallocate', [fd, C.FALLOC_FL_KEEP_SIZE, offset, length]);
  // On tmpfs any signal ends it, even one whose handler asks for a restart.
  const result = despiteSignals(allocate);
  // ramfs has no such call, and no limit to run into either.
  if (result !== -Errno.EOPNOTSUPP) checked(result, 'fallocate');
}

/** Gives the open file a name. Fails with EEXIST if the name is taken. */
export function linkDescriptor(fd: number, path: string): void {
  const source = cString(`/proc/self/fd/${fd}`);
  call('linkat', [C.AT_FDCWD, source, C.AT_FDCWD, cString(path), C.AT_SYMLINK_FOLLOW]);
}

export function makeFifo(path: string, mode: number): void {
  call('mkfifo', [cString(path), mode]);
}

const FD_CLOEXEC = 1;

/**
 * Has a program that we start inherit these. A runtime marks what it inherited close-on-exec, and
 * fills any of 0, 1 and 2 that was closed.
 */
export function handOn(descriptors: number[]): void {
  for (const fd of new Set([0, 1, 2, ...descriptors]))
    attempt('fcntl', [fd, C.F_SETFD, descriptors.includes(fd) ? 0 : FD_CLOEXEC]);
}

const LOCK_EX_AND_NB = 2 | 4;

/** Tries an exclusive flock(2), which lasts until `fd` is closed. */
export function tryLock(fd: number): 'free' | 'held' | 'untested' {
  const result = attempt('flock', [fd, LOCK_EX_AND_NB]);
  return result === 0 ? 'free' : result === -Errno.EAGAIN ? 'held' : 'untested';
}

const leaseArgs = [0, C.F_SETLEASE, C.F_WRLCK];
let setLease: (() => number) | undefined;

/**
 * The kernel grants a write lease only if nobody else has the file open or mapped, in any
 * namespace. It needs the file's owner or CAP_LEASE. Others who open the file now wait for `fd` to
 * be closed, so close it at once.
 */
export function takeLease(fd: number): 'free' | 'held' | 'untested' {
  if (!setLease) {
    // Such an open sends us SIGIO, which is fatal by default.
    process.on('SIGIO', () => undefined);
    setLease = prepare('fcntl', leaseArgs);
  }
  leaseArgs[0] = fd;
  const result = setLease();
  return result === 0 ? 'free' : result === -Errno.EAGAIN ? 'held' : 'untested';
}
