// A fresh look at an object that was listed some time ago.
import { constants, fstatSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { withDescriptor } from '../base/files';
import type { IpcObject, PosixObject } from '../base/objects';
import { hasLibc } from '../libc/binding';
import { takeLease, type Lease } from '../libc/descriptors';
import { queueStatus } from './contents';
import { findIfAny } from './lookup';
import { openUnchecked, toRecord } from './posix';

/** `now` is what has the object's id or name now, if anything does. */
type Use<T> = (now: IpcObject | undefined, lease: Lease) => T;

function underLease<T>(listed: PosixObject, fd: number, use: Use<T>): T {
  const stats = fstatSync(fd);
  if (!stats.isFile()) return use(undefined, 'untested');
  const now = toRecord(listed, stats);
  if (now.inode !== listed.inode) return use(now, 'untested');
  const lease = takeLease(fd);
  if (now.kind === 'msg') queueStatus(now, fd);
  return use(now, lease);
}

/** For a POSIX object, `use` runs under a lease that makes others wait, so it must be quick. */
export function recheck<T>(listed: IpcObject, use: Use<T>): T {
  if (!hasLibc()) return use(listed, 'untested');
  if (listed.family === 'posix') {
    const fd = tolerate(() => openUnchecked(listed, constants.O_RDONLY));
    if (fd !== undefined) return withDescriptor(fd, () => underLease(listed, fd, use));
  }
  return use(findIfAny(listed), 'untested');
}

/** Whether it is the same object, and nobody has used or changed it in between. */
export function isUnchanged(before: IpcObject, now: IpcObject): boolean {
  if (before.family === 'posix' && now.family === 'posix') {
    return (
      before.inode === now.inode &&
      before.lastActive === now.lastActive &&
      before.changed === now.changed &&
      before.uid === now.uid
    );
  }
  const fields = Object.keys(now) as (keyof IpcObject | 'resident' | 'swapped')[];
  return fields.every(
    (field) => field === 'resident' || field === 'swapped' || before[field] === now[field],
  );
}
