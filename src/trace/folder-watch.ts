// What really changed in one folder. The probe sees only the text of a path, which in another
// mount namespace leads elsewhere. fanotify knows the folder, but merges events and gives no more
// than a PID. So each change is kept here until the probe's record of it claims it.
import { watchFolder, type FolderChange } from '../libc/fanotify';
import type { TraceEvent } from './event';

export interface Change extends Pick<FolderChange, 'name' | 'pid' | 'isFolder'> {
  event: TraceEvent['event'];
  /** When we heard of it. */
  time: number;
  isClaimed: boolean;
}

/** How long a call may take to return after it has changed the folder, in milliseconds. */
const PATIENCE = 200;
/** Twice what the kernel queues by default. */
const MOST_KEPT = 32768;

const keyOf = (event: TraceEvent['event'], pid: number, name: string) => `${event} ${pid} ${name}`;

export class FolderWatch {
  /** Oldest first. */
  private readonly changes = new Map<string, Change>();
  private readonly next: ReturnType<typeof watchFolder>;
  private overflowedAt = -Infinity;

  constructor(path: string) {
    this.next = watchFolder(path);
  }

  /** A change is queued before its call returns, so this covers every record read before it. */
  read(now: () => number): void {
    for (let count = 0, batch; count < MOST_KEPT && (batch = this.next()).length > 0;) {
      const time = now();
      count += batch.length;
      for (const change of batch) {
        if (change === 'overflow' || this.changes.size >= MOST_KEPT) {
          this.overflowedAt = time;
          continue;
        }
        if (change.added) this.keep('create', change, time);
        if (change.removed) this.keep('remove', change, time);
      }
    }
  }

  private keep(event: Change['event'], { name, pid, isFolder }: FolderChange, time: number): void {
    const key = keyOf(event, pid, name);
    this.changes.delete(key);
    this.changes.set(key, { event, name, pid, isFolder, time, isClaimed: false });
  }

  /** A change stays after it is claimed, as it may stand for several that were merged. */
  claim(event: Change['event'], pid: number, name: string): Change | undefined {
    const change = this.changes.get(keyOf(event, pid, name));
    if (change) change.isClaimed = true;
    return change;
  }

  /** Whether the change of a call that returned at `time` may have found no room. */
  mayHaveMissed(time: number): boolean {
    return time <= this.overflowedAt + PATIENCE;
  }

  hasOverflowed(): boolean {
    return this.overflowedAt > -Infinity;
  }

  /** Gives the changes that no record claimed, given that all records up to `time` were read. */
  expire(time: number): Change[] {
    const unclaimed: Change[] = [];
    for (const [key, change] of this.changes) {
      if (change.time + PATIENCE > time) break;
      this.changes.delete(key);
      if (!change.isClaimed) unclaimed.push(change);
    }
    return unclaimed;
  }
}
