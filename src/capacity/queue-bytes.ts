// How much of RLIMIT_MSGQUEUE each user has spent. The kernel keeps one count for each user of each
// user namespace, whatever IPC namespaces the queues are in. It also charges every queue in a user
// namespace to the user who made that namespace.
import { lazy } from '../base/memoised';
import { callerUid, userName } from '../host/accounts';
import { userNamespacesOf } from '../host/namespace';
import { queueStatus } from '../ipc/contents';
import type { Listing } from '../ipc/listing';
import { readQueueByteLimit } from '../procfs/limits';
import type { Place } from '../processes/containers/places';
import { ProcessTable } from '../processes/process-table';
import { sharedReading } from '../processes/containers/shared-reading';
import type { Limit } from './limit';
import { chargeFor, QUEUE_BYTES } from './queue-limits';

/** Stands for the inode number of our own user namespace. */
const OURS = 0;

const everyProcess = () => (sharedReading()?.reading.census.table ?? new ProcessTable()).all();

export class QueueLedger {
  /** Bytes by user namespace and uid. */
  private readonly accounts = new Map<number, Map<number, number>>();

  private charge(namespace: number, uid: number, bytes: number): void {
    const users = this.accounts.get(namespace) ?? new Map<number, number>();
    this.accounts.set(namespace, users.set(uid, (users.get(uid) ?? 0) + bytes));
  }

  private readonly shown = new Set<number>();

  /**
   * Adds the queues of a place. Gives its rows, which are whole once every place has been added.
   * A user namespace gets rows only in the first place that has it. The caller's own row comes first.
   */
  add({ objects, incomplete }: Listing, place?: Place): () => Limit[] {
    const queues = objects.flatMap((each) =>
      each.family === 'posix' && each.kind === 'msg' ? each : [],
    );
    const container = place?.nsPid === undefined ? undefined : place;
    if (container && queues.length === 0) return () => [];
    const chain = container ? userNamespacesOf(`/proc/${container.nsPid ?? ''}`) : [];
    const namespace = chain[0]?.inode ?? OURS;
    for (const queue of queues) {
      const bytes = chargeFor(queueStatus(queue) ?? {});
      this.charge(namespace, queue.uid, bytes);
      chain.forEach(({ owner }, at) => this.charge(chain[at + 1]?.inode ?? OURS, owner, bytes));
    }
    if (this.shown.has(namespace)) return () => [];
    this.shown.add(namespace);
    const isUnknown = incomplete.has('posix msg') && queues.length === 0;
    return () => this.rows(namespace, container, isUnknown);
  }

  private rows(namespace: number, container: Place | undefined, isUnknown: boolean): Limit[] {
    const users = this.accounts.get(namespace) ?? new Map<number, number>();
    const processes = lazy(() => container?.processes ?? everyProcess());
    const isCaller = (uid: number) => !container && uid === callerUid();
    function row(uid: number): Limit {
      const used = users.get(uid) ?? 0;
      const isOurs = isCaller(uid);
      // The limit belongs to a process, so another user's is taken from their newest one.
      const newest = isOurs ? undefined : processes().findLast((each) => each.uid === uid);
      return {
        name: isOurs ? QUEUE_BYTES : `${QUEUE_BYTES}:${userName(uid)}`,
        description: `${isOurs ? 'your' : "this user's"} POSIX queues`,
        unit: 'bytes',
        sysctl: undefined,
        limit: readQueueByteLimit((newest ?? container?.processes[0])?.folder),
        used: isUnknown && used === 0 ? undefined : used,
        shares: () => [{ uid, used }],
        isOneOfMany: !isOurs,
      };
    }
    const others = Array.from(users).flatMap(([uid, used]) => (used && !isCaller(uid) ? uid : []));
    return [...(container ? [] : [callerUid()]), ...others].map(row);
  }
}
