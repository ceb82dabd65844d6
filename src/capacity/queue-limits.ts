// How full each queue is, and what it costs of RLIMIT_MSGQUEUE.
import type { IpcObject } from '../base/objects';
import { occupancyOf } from '../ipc/contents';
import { refOf } from '../ipc/refs';
import type { Limit } from './limit';

export const QUEUE_BYTES = 'RLIMIT_MSGQUEUE';
/** The kernel charges for a header of each message, and for a node of each possible priority. */
const [HEADER, NODE, PRIORITIES] = [48, 48, 32768];

/** A queue is charged for all that it could hold, even while it is empty. */
export function chargeFor({ maxMessages = 0, messageSize = 0 }): number {
  return maxMessages * (messageSize + HEADER) + Math.min(maxMessages, PRIORITIES) * NODE;
}

export interface QueueLimit extends Limit {
  queue: IpcObject;
}

/** A row for each queue that has a key or a name. That stays the same when the queue is made again. */
export function queueLimits(objects: IpcObject[]): QueueLimit[] {
  return objects.flatMap((queue) => {
    const occupancy = queue.family === 'sysv' && queue.key === 0 ? undefined : occupancyOf(queue);
    if (!occupancy) return [];
    const name = refOf(
      queue.family === 'sysv' ? { family: 'sysv', kind: 'msg', key: queue.key } : queue,
    );
    const shares = () => [{ uid: queue.uid, used: occupancy.used }];
    return {
      name,
      description: 'one queue',
      sysctl: undefined,
      ...occupancy,
      shares,
      isOneOfMany: true,
      queue,
    };
  });
}
