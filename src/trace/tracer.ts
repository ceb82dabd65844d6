// The events of the IPC namespace that we are in, from the probe and the folders together.
import { willRestart } from '../libc/call-errors';
import { secondsSinceBoot } from '../libc/clock';
import { readBootOffset } from '../procfs/time-offsets';
import type { TraceEvent } from './event';
import { findFolders } from './folders';
import { Leftovers } from './leftovers';
import { PosixEvents } from './posix-events';
import { Probe } from './probe';
import { explainProbeError } from './requirements';
import { sysvEvent } from './sysv-events';

const RECORDS_AT_ONCE = 1024;

export class Tracer {
  readonly leftovers: Leftovers;
  /** What this trace cannot see, for the user. */
  readonly gaps: string[] = [];
  /** How many calls the kernel had no room to tell us of. */
  lost = 0;
  /** Whether the last `read` left nothing to be read. */
  isCaughtUp = true;

  private readonly probe: Probe;
  private readonly posix: PosixEvents;
  private readonly bootOffset = readBootOffset();
  private events: TraceEvent[] = [];
  private isStopped = false;

  /** Milliseconds since boot, by the probe's clock. */
  readonly now = () => (secondsSinceBoot() - this.bootOffset) * 1000;

  constructor() {
    const warn = (gap: string) => this.gaps.push(gap);
    const folders = findFolders(warn);
    this.leftovers = new Leftovers(folders);
    try {
      this.probe = new Probe(folders);
    } catch (error) {
      throw explainProbeError(error);
    }
    this.posix = new PosixEvents(folders, (event) => this.events.push(event), warn);
  }

  /** Returns when something may have happened, or after a short while. */
  wait(): void {
    this.probe.wait();
  }

  /** What has happened so far can still be read. */
  stop(): void {
    this.posix.readFolders(this.now);
    this.posix.noteEnd(this.now());
    this.probe.stop();
    this.isStopped = true;
  }

  hasOverflowed(): boolean {
    return this.posix.hasOverflowed();
  }

  /** The next events. It does not wait. */
  read(): TraceEvent[] {
    const started = this.now();
    const { records, isEmpty } = this.probe.read(RECORDS_AT_ONCE);
    this.posix.readFolders(this.now);
    for (const record of records) {
      const call = this.probe.calls.get(record.syscall);
      if (!call || willRestart(record.result)) continue;
      if ('kind' in call) this.events.push(sysvEvent(call, record));
      else this.posix.add(call, record);
    }
    const lost = this.probe.lost();
    if (lost > this.lost) this.posix.noteLoss(this.now());
    this.lost = lost;
    this.isCaughtUp = isEmpty;
    if (isEmpty) this.posix.catchUp(this.isStopped ? Infinity : started);
    else this.posix.expire(records.at(-1)?.time ?? 0);

    const { events } = this;
    this.events = [];
    for (const event of events) this.leftovers.add(event);
    return events;
  }
}
