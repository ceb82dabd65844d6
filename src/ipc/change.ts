import { chmodSync, chownSync, constants, fstatSync, truncateSync } from 'node:fs';
import { Exit, hasCode, tolerate } from '../base/errors';
import { withDescriptor } from '../base/files';
import { callerUid } from '../host/accounts';
import { C } from '../libc/abi';
import { change, lockInMemory, queueCapacity, stat, type Changes } from '../libc/sysv';
import { descriptorPath } from '../procfs/process';
import { aboveMsgmnb } from './create-errors';
import { cannot, tryTo } from './lookup';
import { openPosix } from './posix';
import type { Address, ById, ByName } from './refs';

export interface Settings extends Changes {
  locked: boolean | undefined;
  size: number | undefined;
  mayShrink: boolean;
}

const CHANGE = 'change';

function changeSysv(target: ById, settings: Settings): void {
  const { mode, uid, gid, maxBytes, locked } = settings;
  try {
    if (locked !== undefined) lockInMemory(target.id, locked);
  } catch (error) {
    // With a limit of 0, even the owner gets EPERM.
    const isOwner = () => stat('shm', target.id).uid === callerUid();
    if (!hasCode(error, 'ENOMEM') && !(hasCode(error, 'EPERM') && isOwner())) throw error;
    throw cannot('lock', target, 'that would exceed RLIMIT_MEMLOCK; raise it with ulimit -l');
  }
  try {
    if ((mode ?? uid ?? gid ?? maxBytes) !== undefined) change(target.kind, target.id, settings);
  } catch (error) {
    // The kernel checks the capacity on every change, even one that leaves it as it is.
    const isQueue = target.kind === 'msg' && hasCode(error, 'EPERM');
    const why = isQueue && aboveMsgmnb(maxBytes ?? Number(queueCapacity(target.id)));
    if (why) throw cannot(CHANGE, target, why, Exit.denied);
    if (!hasCode(error, 'EINVAL') || !tolerate(() => stat(target.kind, target.id))) throw error;
    throw cannot(CHANGE, target, 'that user or group has no mapping in this user namespace');
  }
}

function changeOwner(target: ByName, fd: number, uid = -1, gid = -1): void {
  try {
    chownSync(descriptorPath(fd), uid, gid);
  } catch (error) {
    if (!hasCode(error, 'EPERM') || fstatSync(fd).uid !== callerUid()) throw error;
    const why =
      'only root can give a POSIX object to another user, or to a group that you are not in';
    throw cannot(CHANGE, target, `permission denied: ${why}`, Exit.denied);
  }
}

function changePosix(target: ByName, { mode, uid, gid, size, mayShrink }: Settings): void {
  // O_PATH needs no permission, so an owner can undo mode 0. A queue cannot be opened that way.
  const fd =
    target.kind === 'msg'
      ? (tolerate(() => openPosix(target, constants.O_RDONLY), 'EACCES') ??
        openPosix(target, constants.O_WRONLY))
      : openPosix(target, C.O_PATH);
  withDescriptor(fd, () => {
    const path = descriptorPath(fd);
    const before = fstatSync(fd).size;
    if (size !== undefined && size < before && !mayShrink) {
      const harm = 'loses data, and crashes processes that have the end mapped';
      throw cannot(
        CHANGE,
        target,
        `shrinking it from ${before} bytes ${harm}; --force does it anyway`,
      );
    }
    if (size !== undefined) truncateSync(path, size);
    if ((uid ?? gid) !== undefined) changeOwner(target, fd, uid, gid);
    if (mode !== undefined) chmodSync(path, mode);
  });
}

export function changeObject(address: Address, settings: Settings): void {
  tryTo(CHANGE, address, () =>
    address.family === 'sysv' ? changeSysv(address, settings) : changePosix(address, settings),
  );
}
