// How full each queue is, and how much of RLIMIT_MSGQUEUE each user has spent.
import { groupBy } from '../base/collections';
import { lazy } from '../base/memoised';
import type { IpcObject } from '../base/objects';
import { callerUid, userName } from '../host/accounts';
import { occupancyOf, queueStatus } from '../ipc/contents';
import { refOf } from '../ipc/refs';
import { readQueueByteLimit } from '../procfs/limits';
import { ProcessTable } from '../processes/processes';
import type { Limit } from './limit';

export const QUEUE_BYTES = 'RLIMIT_MSGQUEUE';
/** The kernel charges for a header of each message, and for a node of each possible priority. */
const [HEADER, NODE, PRIORITIES] = [48, 48, 32768];

/** A queue is charged for all that it could hold, even while it is empty. */
export function chargeFor({ maxMessages = 0, messageSize = 0 }): number {
  return maxMessages * (messageSize + HEADER) + Math.min(maxMessages, PRIORITIES) * NODE;
}

/** The caller's row, then one for each other owner of a queue that we may read. */
export function queueByteLimits(objects: IpcObject[] | undefined): Limit[] {
  const queues = (objects ?? []).flatMap((each) =>
    each.family === 'posix' && each.kind === 'msg' ? each : [],
  );
  const byOwner = groupBy(queues, ({ uid }) => uid);
  const processes = lazy(() => new ProcessTable().all());
  function row(uid: number): Limit {
    const used = (byOwner.get(uid) ?? []).reduce(
      (total, queue) => total + chargeFor(queueStatus(queue) ?? {}),
      0,
    );
    const isOurs = uid === callerUid();
    // The limit belongs to a process, so another user's is taken from their newest one.
    const folder = isOurs
      ? undefined
      : processes().findLast((process) => process.uid === uid)?.folder;
    return {
      name: isOurs ? QUEUE_BYTES : `${QUEUE_BYTES}:${userName(uid)}`,
      description: `${isOurs ? 'your' : "this user's"} POSIX queues`,
      unit: 'bytes',
      sysctl: undefined,
      limit: readQueueByteLimit(folder),
      used: objects && used,
      shares: () => [{ uid, used }],
      isOneOfMany: !isOurs,
    };
  }
  const others = Array.from(byOwner.keys()).filter((uid) => uid !== callerUid());
  return [row(callerUid()), ...others.map(row).filter(({ used }) => used)];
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
