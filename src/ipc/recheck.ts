// A fresh look at an object that was listed some time ago.
import { constants, fstatSync, openSync, statfsSync } from 'node:fs';
import { perCommand } from '../base/command-scope';
import { errorCode, hasCode } from '../base/errors';
import { withDescriptor } from '../base/files';
import { isHugeFile, ownName, type IpcObject, type PosixObject } from '../base/objects';
import { hasLibc } from '../libc/binding';
import { takeLease, tryLock } from '../libc/descriptors';
import { descriptorPath } from '../procfs/process';
import { queueStatus } from './contents';
import { findIfAny, isMissing } from './lookup';
import { openUnchecked, statFolder, toRecord } from './posix';

/** What a write lease says about holders. `inexact` is one that was granted but proves nothing. */
export type Lease = 'free' | 'held' | 'untested' | 'inexact';

/** `now` is what has the object's id or name now, if anything does. */
type Use<T> = (now: IpcObject | undefined, lease: Lease) => T;

/** tmpfs, ramfs, hugetlbfs, ext4, XFS and btrfs, as statfs numbers them. */
const EXACT_LEASES = [0x01021994, 0x858458f6, 0x958458f6, 0xef53, 0x58465342, 0x9123683e];
const exactDevices = perCommand(() => new Map<number, boolean>());

/** On overlayfs, for one, a mapping holds the file underneath, and the lease does not see it. */
function hasExactLeases(device: number, fd: number): boolean {
  const known = exactDevices();
  if (!known.has(device))
    known.set(device, EXACT_LEASES.includes(statfsSync(descriptorPath(fd)).type));
  return known.get(device) === true;
}

function leaseOnFile(fd: number, device: number): Lease {
  const granted = takeLease(fd);
  return granted === 'free' && !hasExactLeases(device, fd) ? 'inexact' : granted;
}

/**
 * Linux 7 grants no lease on hugetlbfs. A lock shows a holder in any namespace all the same. Its
 * absence counts only for DPDK's files, as DPDK locks each one that it uses.
 */
function lockOnHugeFile(file: PosixObject, fd: number): Lease {
  const lock = tryLock(fd);
  return lock === 'free' && !/map_\d+$/.test(ownName(file)) ? 'untested' : lock;
}

function underLease<T>(listed: PosixObject, fd: number, use: Use<T>): T {
  const stats = fstatSync(fd);
  if (!stats.isFile()) return use(undefined, 'untested');
  const now = toRecord(listed, stats);
  if (now.inode !== listed.inode) return use(now, 'untested');
  const lease = now.kind === 'msg' ? takeLease(fd) : leaseOnFile(fd, now.device);
  if (now.kind === 'msg') queueStatus(now, fd);
  return use(now, lease === 'untested' && isHugeFile(now) ? lockOnHugeFile(now, fd) : lease);
}

function openForLease(open: () => number): number | Lease {
  try {
    return open();
  } catch (error) {
    if (!errorCode(error)) throw error;
    // Someone else has a lease on it.
    return hasCode(error, 'EAGAIN') ? 'held' : 'untested';
  }
}

/** Each file is leased only for a moment, and the worst answer counts. */
function recheckFolder<T>(listed: PosixObject, use: Use<T>): T {
  const leases = new Set<Lease>();
  let now: PosixObject | undefined;
  try {
    now = statFolder(listed.name, (handle, { dev }) => {
      const fd = openForLease(() => openSync(handle, constants.O_RDONLY | constants.O_NONBLOCK));
      leases.add(typeof fd === 'number' ? withDescriptor(fd, () => leaseOnFile(fd, dev)) : fd);
    });
  } catch (error) {
    if (!isMissing(error, listed)) throw error;
  }
  return use(
    now,
    (['held', 'untested', 'inexact'] as const).find((each) => leases.has(each)) ?? 'free',
  );
}

/** For a POSIX object, `use` runs under a lease that makes others wait, so it must be quick. */
export function recheck<T>(listed: IpcObject, use: Use<T>): T {
  if (!hasLibc()) return use(listed, 'untested');
  if (listed.family === 'posix') {
    if (listed.tree) return recheckFolder(listed, use);
    const fd = openForLease(() => openUnchecked(listed, constants.O_RDONLY));
    if (typeof fd === 'number') return withDescriptor(fd, () => underLease(listed, fd, use));
    return use(findIfAny(listed), fd);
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
