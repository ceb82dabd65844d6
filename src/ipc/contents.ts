// How much an object holds. For a POSIX queue that means opening it, so it is done on demand.
import { constants } from 'node:fs';
import { tolerate } from '../base/errors';
import { readToEnd, withDescriptor } from '../base/files';
import type { Integer } from '../base/numbers';
import type { IpcObject, PosixObject } from '../base/objects';
import { hasLibc } from '../libc/binding';
import { queueAttributes } from '../libc/mqueue';
import { queueCapacity } from '../libc/sysv';
import { openUnchecked } from './posix';

type Attributes = ReturnType<typeof queueAttributes>;

const known = new WeakMap<PosixObject, Attributes | undefined>();

function withQueue<T>(queue: PosixObject, use: (fd: number) => T): T | undefined {
  return hasLibc()
    ? tolerate(() => withDescriptor(openUnchecked(queue, constants.O_RDONLY), use))
    : undefined;
}

/** Nothing if we may not read the queue. `fd` saves opening it. */
export function queueStatus(queue: PosixObject, fd?: number): Attributes | undefined {
  if (!known.has(queue))
    known.set(queue, fd === undefined ? withQueue(queue, queueAttributes) : queueAttributes(fd));
  return known.get(queue);
}

export function messagesOf(object: IpcObject): number | undefined {
  if (object.kind !== 'msg') return undefined;
  return object.family === 'sysv' ? object.messages : queueStatus(object)?.messages;
}

/** A number that only the queue's file has. The kernel stamps atime and ctime when it is read. */
function fromQueueFile(queue: PosixObject, field: RegExp): number | undefined {
  const digits = withQueue(queue, (fd) => field.exec(readToEnd(fd).toString())?.[1]);
  return digits === undefined ? undefined : Number(digits);
}

function queuedBytes(queue: PosixObject): number | undefined {
  return queueStatus(queue)?.messages === 0 ? 0 : fromQueueFile(queue, /^QSIZE:(\d+)/);
}

/** The one process that `mq_notify` has registered, if it is in view. */
export function notifyPidOf(queue: PosixObject): number | undefined {
  return fromQueueFile(queue, /NOTIFY_PID:([1-9]\d*)/);
}

/** A segment's size, or the bytes in a queue. */
export function bytesOf(object: IpcObject): Integer | undefined {
  if (object.kind === 'sem') return undefined;
  if (object.family === 'sysv') return object.bytes;
  return object.kind === 'shm' ? object.size : queuedBytes(object);
}

/** The most bytes that a System V queue holds at once. */
export function capacityOf(object: IpcObject): Integer | undefined {
  if (object.family !== 'sysv' || object.kind !== 'msg' || !hasLibc()) return undefined;
  return tolerate(() => queueCapacity(object.id));
}

/** How much of a queue is used. A System V queue's capacity limits its messages as well as its bytes. */
export function occupancyOf(
  object: IpcObject,
): { used: number; limit: number; unit: string } | undefined {
  if (object.kind !== 'msg') return undefined;
  if (object.family === 'posix') {
    const status = queueStatus(object);
    return status && { used: status.messages, limit: status.maxMessages, unit: 'messages' };
  }
  const limit = capacityOf(object);
  const used = Math.max(Number(object.bytes), object.messages);
  return limit === undefined
    ? undefined
    : { used, limit: Number(limit), unit: used > object.bytes ? 'messages' : 'bytes' };
}

/** In whole percent. */
export function fillOf(object: IpcObject): number | undefined {
  const occupancy = occupancyOf(object);
  return (
    occupancy && (occupancy.limit > 0 ? Math.floor((100 * occupancy.used) / occupancy.limit) : 100)
  );
}

/** Whether a queue has no room for another message like those in it. */
export function isFull(queue: IpcObject): boolean {
  const { used = 0, limit = Infinity } = occupancyOf(queue) ?? {};
  return used + used / (messagesOf(queue) || 1) > limit;
}
