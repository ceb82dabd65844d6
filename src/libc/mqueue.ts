// POSIX queues by name. On Linux a queue descriptor is a file descriptor.
import { constants } from 'node:fs';
import { withDescriptor } from '../base/files';
import { C } from './abi';
import { abi } from './binding';
import { call, cString, NULL } from './call';
import { readLong } from './memory';

export interface QueueShape {
  maxMessages: number;
  messageSize: number;
}

export function openQueue(name: string, flags: number): number {
  return call('mq_open', [cString(name), flags]);
}

/** Fails with EEXIST if the name is taken. Without `shape`, the kernel's defaults apply. */
export function createQueue(name: string, mode: number, shape?: QueueShape): number {
  const at = abi().structs['struct mq_attr'];
  const attributes = Buffer.alloc(at.size);
  attributes.writeBigInt64LE(BigInt(shape?.maxMessages ?? 0), at.mq_maxmsg);
  attributes.writeBigInt64LE(BigInt(shape?.messageSize ?? 0), at.mq_msgsize);
  const flags = constants.O_RDONLY | constants.O_CREAT | constants.O_EXCL;
  return call('mq_open', [cString(name), flags, mode, shape ? attributes : NULL]);
}

export function unlinkQueue(name: string): void {
  call('mq_unlink', [cString(name)]);
}

export function queueAttributes(fd: number): QueueShape & { messages: number } {
  const at = abi().structs['struct mq_attr'];
  const attributes = Buffer.alloc(at.size);
  call('mq_getattr', [fd, attributes]);
  return {
    maxMessages: readLong(attributes, at.mq_maxmsg),
    messageSize: readLong(attributes, at.mq_msgsize),
    messages: readLong(attributes, at.mq_curmsgs),
  };
}

/** Opens this IPC namespace's folder of queues without mounting it anywhere. Needs root. */
export function openQueueFolder(): number {
  const { fsopen, fsconfig, fsmount } = abi().syscalls;
  const context = call('syscall', [fsopen, cString('mqueue'), C.FSOPEN_CLOEXEC]);
  return withDescriptor(context, () => {
    call('syscall', [fsconfig, context, C.FSCONFIG_CMD_CREATE, NULL, NULL, 0]);
    return call('syscall', [fsmount, context, C.FSMOUNT_CLOEXEC, 0]);
  });
}
