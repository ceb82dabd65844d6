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

type Claim = Pick<Change, 'event' | 'pid' | 'name'> & { isFolder: boolean | undefined };

/** How long a call may take to return after it has changed the folder, in milliseconds. */
const PATIENCE = 200;
/** Twice what the kernel queues by default. */
const MOST_KEPT = 32768;

export class FolderWatch {
  /** Oldest first. */
  private readonly changes: Change[] = [];
  /** The newest change of each process, event and type of file, by name. */
  private readonly newest = new Map<string, Change[]>();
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
        if (change === 'overflow' || this.changes.length >= MOST_KEPT) {
          this.overflowedAt = time;
          continue;
        }
        if (change.added) this.keep('create', change, time);
        if (change.removed) this.keep('remove', change, time);
      }
    }
  }

  private keep(event: Change['event'], { name, pid, isFolder }: FolderChange, time: number): void {
    const change = { event, name, pid, isFolder, time, isClaimed: false };
    this.changes.push(change);
    // It replaces an older change of the same kind, which then counts as claimed.
    const older = this.claim(change);
    const namesakes = this.newest.get(name);
    if (!namesakes) this.newest.set(name, [change]);
    else namesakes[older ? namesakes.indexOf(older) : namesakes.length] = change;
  }

  /** A change stays after it is claimed, as it may stand for several that were merged. */
  claim({ event, pid, name, isFolder }: Claim): Change | undefined {
    const fitting = (this.newest.get(name) ?? []).filter(
      (each) =>
        each.pid === pid && each.event === event && each.isFolder === (isFolder ?? each.isFolder),
    );
    const change =
      fitting.find((each) => !each.isClaimed) ??
      fitting.find((each) => !each.isFolder) ??
      fitting[0];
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
    const fresh = this.changes.findIndex((change) => change.time + PATIENCE > time);
    const expired = this.changes.splice(0, fresh < 0 ? this.changes.length : fresh);
    for (const change of expired) {
      const namesakes = this.newest.get(change.name) ?? [];
      const at = namesakes.indexOf(change);
      if (at < 0) continue;
      if (namesakes.length === 1) this.newest.delete(change.name);
      else namesakes.splice(at, 1);
    }
    return expired.filter((change) => !change.isClaimed);
  }
}
