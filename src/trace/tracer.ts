// The events of the IPC namespace that we are in, from the probe and the folders together.
import { currentNamespace } from '../host/namespace';
import { Failed, willRestart } from '../libc/call-errors';
import { secondsSinceBoot } from '../libc/clock';
import { readBootOffset } from '../procfs/time-offsets';
import type { CallRecord } from './call-record';
import { Callers, type Caller } from './callers';
import { CALLS, PROCESS_EVENTS, type FileCall, type SysvCall } from './calls';
import { Causes } from './causes';
import { Inventories, takeCensus, type ObjectCensus } from './object-census';
import type { TraceEvent } from './event';
import { findFolders, type FolderPaths } from './folders';
import { Lineage, listProcesses, type ListedProcess } from './lineage';
import { PosixEvents, type Effect } from './posix-events';
import { Probe } from './probe';
import type { Coverage } from './probe-code';
import { explainProbeError } from './requirements';
import { sysvEvent } from './sysv-events';

const RECORDS_AT_ONCE = 1024;
/** A census is taken after this many more creations than removals, or as many as it last found. */
const LEAST_GROWTH = 20_000;
/** The most of our time that censuses may take. */
const CENSUS_SHARE = 0.1;

/** For the recorder, which needs more than the events. It is told everything in order. */
export interface Witness {
  /** There is no event if the call only used the object. */
  sysvCall(call: SysvCall, record: CallRecord, caller: Caller, event?: TraceEvent): void;
  fileCall(call: FileCall, record: CallRecord, caller: Caller, effect: Effect): void;
  /** A new namespace has the number of one that has gone. */
  namespaceReused(namespace: number): void;
  /** What existed at this point. */
  census(census: ObjectCensus): void;
}

/** It takes effect once the records that are older than `time` have been read. */
interface PendingCensus {
  time: number;
  census: ObjectCensus;
  /** Set if the census was taken because records were lost. */
  repair: { processes: ListedProcess[]; missed: number; ended: number } | undefined;
}

export class Tracer {
  /** What this trace cannot see, for the user. */
  readonly gaps: string[] = [];
  readonly folders: FolderPaths;
  readonly probe: Probe;
  readonly lineage = new Lineage();
  readonly namespace = currentNamespace();
  readonly started: number;
  witness: Witness | undefined;
  /** How many calls the kernel had no room to tell us of. */
  lost = 0;
  /** The same with forks, execs and exits, and with calls that the probe cannot follow. */
  missed = 0;
  /** Whether the last `read` left nothing to be read. */
  isCaughtUp = true;

  private readonly posix: PosixEvents;
  private readonly callers = new Callers(this.lineage);
  private readonly inventories = new Inventories();
  private readonly causes = new Causes();
  private readonly bootOffset = readBootOffset();
  private events: TraceEvent[] = [];
  private pending: PendingCensus | undefined;
  private repaired = { missed: 0, ended: 0 };
  private growthLeft = LEAST_GROWTH;
  private nextCensus = 0;
  private isStopped = false;

  /** Milliseconds since boot, by the probe's clock. */
  readonly now = () => (secondsSinceBoot() - this.bootOffset) * 1000;

  constructor(readonly coverage: Coverage = { withUses: false, allNamespaces: false }) {
    const warn = (gap: string) => this.gaps.push(gap);
    this.folders = findFolders(warn);
    try {
      this.probe = new Probe(this.folders, coverage);
    } catch (error) {
      throw explainProbeError(error, coverage.withUses ? 'record' : 'trace');
    }
    this.posix = new PosixEvents({
      ...coverage,
      paths: this.folders,
      namespace: this.namespace,
      inventories: this.inventories,
      complete: (event, record) => this.complete(event, record),
      emit: (event) => this.emit(event),
      warn,
    });
    // Listing after the probe has started leaves no moment in which something is missed by both.
    this.apply(this.count(true));
    this.started = this.repaired.ended;
  }

  greeting(): string {
    const others = this.coverage.allNamespaces ? ' and in every container' : '';
    return `listening in IPC namespace ${this.namespace}${others}`;
  }

  /** Nothing has been missed since this time. */
  wholeFrom(): number {
    return this.missed > this.repaired.missed ? this.now() : this.repaired.ended;
  }

  private count(isRepair: boolean): PendingCensus {
    const time = this.now();
    const census = takeCensus(this.coverage);
    const repair = isRepair
      ? { processes: listProcesses(this.bootOffset), missed: this.missed, ended: this.now() }
      : undefined;
    if (this.repaired.ended > 0) this.nextCensus = time + (this.now() - time) / CENSUS_SHARE;
    return { time, census, repair };
  }

  private apply({ census, repair }: PendingCensus): void {
    this.pending = undefined;
    const sizes = Array.from(census.namespaces.values(), ({ keys }) => keys.size);
    this.growthLeft = sizes.reduce((sum, size) => sum + size, LEAST_GROWTH + census.files.size);
    this.witness?.census(census);
    if (!repair) return this.inventories.prune(census);
    this.inventories.replace(census);
    this.lineage.reconcile(repair.processes);
    this.repaired = { missed: repair.missed, ended: repair.ended };
  }

  /** Asks for a census soon, which drops the objects whose removal was not seen. */
  requestCensus(): void {
    this.growthLeft = 0;
  }

  /** Brings the next census nearer, as the witness has stored something that only a census can drop. */
  noteGrowth(): void {
    this.growthLeft--;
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

  private complete(event: TraceEvent, record: CallRecord): void {
    if (event.error) event.cause = this.causes.of(event, record);
    if (event.namespace !== undefined) event.place = this.callers.placeOf(record, this.namespace);
  }

  private emit(event: TraceEvent): void {
    if (!event.error) this.growthLeft += event.event === 'create' ? -1 : 1;
    // Until the first census, the opening of an old object could pass for a creation.
    if (event.time > this.started) this.events.push(event);
  }

  private noteNewNamespace(namespace: number): void {
    if (!this.coverage.allNamespaces || namespace === this.namespace) return;
    this.growthLeft--;
    if (this.inventories.has(namespace)) this.witness?.namespaceReused(namespace);
    this.inventories.noteNewNamespace(namespace);
  }

  private addSysv(call: SysvCall, record: CallRecord): void {
    const { namespace, result } = record;
    const caller = this.callers.of(record);
    const event = sysvEvent(call, record, caller, this.inventories.of(namespace));
    if (event) {
      if (namespace !== this.namespace) event.namespace = namespace;
      this.complete(event, record);
      this.emit(event);
    }
    if (result !== Failed.removed) this.witness?.sysvCall(call, record, caller, event);
  }

  private add(record: CallRecord): void {
    const call = CALLS[record.call]?.[1];
    if (!call) {
      this.lineage.add(record);
      const isFork = record.call === PROCESS_EVENTS.fork;
      if (isFork && record.namespace !== (record.args[1] ?? 0) >>> 0)
        this.noteNewNamespace(record.namespace);
    } else if ('kind' in call) {
      this.addSysv(call, record);
    } else if (!('paths' in call)) {
      if (record.result === 0) this.noteNewNamespace(record.namespace);
    } else if (!willRestart(record.result)) {
      const caller = this.callers.of(record);
      const effect = this.posix.add(call, record, caller);
      this.witness?.fileCall(call, record, caller, effect);
    }
  }

  private countMisses(): void {
    const { probe } = this;
    const lost = probe.count('lostCalls');
    if (lost > this.lost) this.posix.noteLoss(this.now());
    this.lost = lost;
    this.missed = lost + probe.count('lostOthers') + probe.count('unseenCalls');
    if (this.coverage.withUses) this.missed += probe.countSkips();
  }

  /** The next events. It does not wait. */
  read(): TraceEvent[] {
    const started = this.now();
    const { records, isEmpty } = this.probe.read(RECORDS_AT_ONCE);
    this.posix.readFolders(this.now);
    for (const record of records) {
      if (this.pending && record.time > this.pending.time) this.apply(this.pending);
      this.add(record);
    }
    if (this.pending && isEmpty) this.apply(this.pending);
    this.countMisses();
    const needsRepair = this.missed > this.repaired.missed;
    const mayCount = !this.pending && !this.isStopped && started >= this.nextCensus;
    if (mayCount && (needsRepair || this.growthLeft <= 0)) this.pending = this.count(needsRepair);
    this.isCaughtUp = isEmpty && !this.pending;
    if (isEmpty) this.posix.expire(this.isStopped ? Infinity : started);
    else this.posix.expire(records.at(-1)?.time ?? 0);

    const { events } = this;
    this.events = [];
    return events;
  }
}
