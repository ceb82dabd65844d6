// Has objects decided on, from readings of the processes that it keeps fresh.
import { unique } from '../base/collections';
import { lazy } from '../base/memoised';
import type { IpcObject } from '../base/objects';
import { listObjects } from '../ipc/listing';
import { isUnchanged, recheck } from '../ipc/recheck';
import { refOf } from '../ipc/refs';
import { CodeReader } from './code/loaded-code';
import { EvidenceGatherer, type Rules } from './evidence';
import type { Depth } from './kernel-records';
import { holdKey, type Holder } from './process-scan';
import type { ProcessSurvey } from './process-survey';
import type { Process } from './processes';
import { scopeFor } from './scan-scope';
import { findFamilies } from './siblings';
import { decide, isInUse, undecided, type Evidence, type Verdict } from '../verdict/state';

export interface InspectorOptions extends Rules {
  /** Every object that exists, if the caller has that list. Siblings are found among them. */
  everything?: IpcObject[] | undefined;
}

/** Gets `gone` if the object no longer exists, and whether it has changed since it was listed. */
type Use<T> = (verdict: Verdict | 'gone', now: IpcObject, changed: boolean) => T;

/** Rereading the processes may take this share of the time while objects are being removed. */
const REFRESH_SHARE = 0.1;
const SHORTEST_REFRESH_SECONDS = 0.05;

/** One reading of the processes, and what was worked out from it. */
interface Reading {
  gatherer: EvidenceGatherer;
  expires: number;
  busySiblings: Map<IpcObject[], Evidence['busySibling']>;
}

/** `objects`, and those that could be their siblings, which a filter may have left out. */
function withNeighbours(objects: IpcObject[], everything: IpcObject[] | undefined): IpcObject[] {
  if (everything) return everything;
  const related = objects.filter((object) => object.family === 'posix' || object.key !== 0);
  const families = unique(related.map(({ family }) => family));
  const listed = families.flatMap((family) => listObjects({ family }).objects);
  // Only a set that the catalogue knows makes a private object its sibling.
  if (related.length < objects.length && !families.includes('sysv'))
    for (const set of listObjects({ family: 'sysv', kinds: ['sem'] }).objects) listed.push(set);
  const known = new Set(objects.map(holdKey));
  return objects.concat(listed.filter((object) => !known.has(holdKey(object))));
}

export class Inspector {
  private readonly subjects = lazy(() => {
    const families = findFamilies(withNeighbours(this.objects, this.options.everything));
    const siblings = unique(this.objects.map((object) => families.get(object))).flatMap(
      (family) => family ?? [],
    );
    const all = siblings.length > 0 ? unique(this.objects.concat(siblings)) : this.objects;
    return { families, scope: scopeFor(all), code: new CodeReader() };
  });
  /** Kept for good, as the proof may be the first thing that is removed. */
  private readonly leakedSiblings = new Map<IpcObject[], string>();
  private latest: Reading | undefined;

  /** It can answer for `objects` only. */
  constructor(
    private readonly objects: IpcObject[],
    private readonly options: InspectorOptions = {},
  ) {}

  private get reading(): Reading {
    if (!this.latest) {
      const { scope, code } = this.subjects();
      const start = process.uptime();
      const gatherer = new EvidenceGatherer(scope, code, this.options);
      const lifetime = Math.max(
        SHORTEST_REFRESH_SECONDS,
        (process.uptime() - start) / REFRESH_SHARE,
      );
      this.latest = { gatherer, expires: process.uptime() + lifetime, busySiblings: new Map() };
    }
    return this.latest;
  }

  get survey(): ProcessSurvey {
    return this.reading.gatherer.survey;
  }

  /** Makes the next answer rest on a new reading of the processes, if the last is old. */
  refresh(force = false): void {
    if (force || process.uptime() > (this.latest?.expires ?? 0)) this.latest = undefined;
  }

  /** What could not be seen, if anything was looked at. */
  gap(): string | undefined {
    return this.latest?.gatherer.survey.gap();
  }

  /** The live processes that the job of `jobStarted` may have left. */
  jobProcesses(): Process[] {
    const { survey, users } = this.reading.gatherer;
    return survey.scans.flatMap(({ process }) => (users.isOfJob(process) ? process : []));
  }

  holdersOf(object: IpcObject): Holder[] {
    return this.survey.holdersOf(object);
  }

  /** A POSIX object that is known to be in use is not opened, as that could disturb its holder. */
  private withLease<T>(listed: IpcObject, evidence: Evidence, use: Use<T>): T {
    const { gatherer } = this.reading;
    if (isInUse(evidence)) return use(decide(evidence), listed, false);
    return recheck(listed, (now, lease) =>
      now
        ? use(decide(gatherer.addLease(evidence, lease)), now, !isUnchanged(listed, now))
        : use('gone', listed, true),
    );
  }

  private settle(object: IpcObject, evidence: Evidence): Verdict {
    if (object.family === 'sysv') return decide(evidence);
    return this.withLease(object, evidence, (verdict) =>
      verdict === 'gone' ? undecided('it has just been removed') : verdict,
    );
  }

  private busyMember(family: IpcObject[]): Evidence['busySibling'] {
    const { reading } = this;
    if (reading.busySiblings.has(family)) return reading.busySiblings.get(family);
    const start = process.uptime();
    let busy: Evidence['busySibling'];
    for (const member of family) {
      const { state, reason } = this.settle(member, reading.gatherer.gather(member));
      if (state === 'orphaned' && !this.leakedSiblings.has(family))
        this.leakedSiblings.set(family, refOf(member));
      if (state !== 'in-use') continue;
      busy = { ref: refOf(member), reason };
      break;
    }
    reading.busySiblings.set(family, busy);
    // This is part of the reading, and a family can have thousands of members.
    reading.expires += (process.uptime() - start) / REFRESH_SHARE;
    return busy;
  }

  /** `now` is a newer record of the object than the one that was `listed`. */
  private gather(listed: IpcObject, depth: Depth, now = listed): Evidence {
    const family = this.subjects().families.get(listed);
    const busy = family && this.busyMember(family);
    const evidence = this.reading.gatherer.gather(now, depth);
    if (!family) return evidence;
    if (busy?.ref !== refOf(listed)) evidence.busySibling = busy;
    evidence.leakedSibling = this.leakedSiblings.get(family);
    return evidence;
  }

  /** Everything that is known of the object. `judge` is quicker. */
  evidence(object: IpcObject): Evidence {
    const evidence = this.gather(object, 'whole');
    // This adds the lease.
    this.settle(object, evidence);
    return evidence;
  }

  judge(object: IpcObject): Verdict {
    return this.settle(object, this.gather(object, 'state'));
  }

  isLeased(object: IpcObject): boolean {
    return this.reading.gatherer.isLeased(object);
  }

  /** Whether the process holds it, waits on it, or is one that the kernel recorded for it. */
  involves(object: IpcObject, pid: number): boolean {
    const { holders, recorded } = this.reading.gatherer.gather(object, 'whole');
    return (
      holders.some(({ process }) => process.pid === pid) ||
      recorded.some((each) => each.pid === pid && each.fate !== 'reused')
    );
  }

  /** Whether it belongs to one of the programs, which are in lower case. None means any. */
  isOfProgram(object: IpcObject, programs: string[]): boolean {
    if (programs.length === 0) return true;
    return programs.includes(this.reading.gatherer.gather(object).program?.toLowerCase() ?? '\0');
  }

  /** Looks at the object again, and hands `use` the verdict on it as it is now. `use` must be quick. */
  judgeNow<T>(listed: IpcObject, use: Use<T>): T {
    // Slow reading comes first: not under the lease, nor between the last look and the removal.
    const evidence = this.gather(listed, 'removal');
    if (listed.family === 'posix') return this.withLease(listed, evidence, use);
    return recheck(listed, (now) => {
      if (!now) return use('gone', listed, true);
      const changed = !isUnchanged(listed, now);
      const latest = changed ? this.gather(listed, 'removal', now) : evidence;
      return use(decide(latest), now, changed);
    });
  }
}
