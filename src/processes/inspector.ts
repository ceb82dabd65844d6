// Has objects decided on, from readings of the processes that it keeps fresh.
import { unique } from '../base/collections';
import { lazy } from '../base/memoised';
import type { IpcObject } from '../base/objects';
import { listObjects } from '../ipc/listing';
import { isUnchanged, recheck } from '../ipc/recheck';
import { refOf } from '../ipc/refs';
import { decide, findingsOf, possibleUsersOf, programOf } from '../verdict/decide';
import type { Facts, LiveProcess } from '../verdict/facts';
import { findFamilies } from '../verdict/families';
import { undecided, type Verdict } from '../verdict/state';
import { CodeReader } from './code/loaded-code';
import { configuredNames } from './configured-paths';
import { FactReader, type FactOptions } from './fact-reader';
import type { Depth } from './kernel-records';
import { isUnrecognisedFile, Neighbours } from './neighbours';
import { holdKey, type Holder } from './holdings';
import type { ProcessSurvey } from './process-survey';
import { scopeFor } from './scan-scope';
import { dropOldSharedReading, REFRESH_SHARE, sharedReading } from './containers/shared-reading';

export interface InspectorOptions extends FactOptions {
  /** Every object that exists, if the caller has that list. Siblings are found among them. */
  everything?: IpcObject[] | undefined;
  /** False saves time where only states are shown: `judge` then names no possible users. */
  listsUsers?: boolean;
}

/** Gets `gone` if the object no longer exists, and whether it has changed since it was listed. */
type Use<T> = (verdict: Verdict | 'gone', now: IpcObject, changed: boolean) => T;

const SHORTEST_REFRESH_SECONDS = 0.05;

/** One reading of the processes, and what was worked out from it. */
interface Look {
  facts: FactReader;
  expires: number;
  busySiblings: Map<IpcObject[], Facts['busySibling']>;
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
    const { objects } = this;
    const all = withNeighbours(objects, this.options.everything);
    const families = findFamilies(all);
    const siblings = unique(objects.map((object) => families.get(object))).flatMap(
      (family) => family ?? [],
    );
    const files = objects.some(isUnrecognisedFile) ? all.filter(isUnrecognisedFile) : [];
    const isAll = all.length === objects.length || siblings.length + files.length === 0;
    const scope = scopeFor(isAll ? objects : unique(objects.concat(siblings, files)));
    return {
      families,
      scope,
      code: sharedReading()?.reading.code() ?? new CodeReader(),
      neighbours: new Neighbours(files),
      namesOf: configuredNames(),
    };
  });
  /** Kept for good, as the proof may be the first thing that is removed. */
  private readonly leakedSiblings = new Map<IpcObject[], string>();
  private latest: Look | undefined;

  /** It can answer for `objects` only. */
  constructor(
    private readonly objects: IpcObject[],
    private readonly options: InspectorOptions = {},
  ) {}

  private get look(): Look {
    if (!this.latest) {
      const subjects = this.subjects();
      const start = process.uptime();
      const facts = new FactReader(subjects, this.options);
      const lifetime = Math.max(
        SHORTEST_REFRESH_SECONDS,
        (process.uptime() - start) / REFRESH_SHARE,
      );
      this.latest = { facts, expires: process.uptime() + lifetime, busySiblings: new Map() };
    }
    return this.latest;
  }

  get survey(): ProcessSurvey {
    return this.look.facts.survey;
  }

  /** Makes the next answer rest on a new reading of the processes, if the last is old. */
  refresh(force = false): void {
    if (dropOldSharedReading() || force || process.uptime() > (this.latest?.expires ?? 0))
      this.latest = undefined;
  }

  /** What could not be seen, if anything was looked at. */
  gap(): string | undefined {
    return this.latest?.facts.survey.gap();
  }

  /** The live processes that the job of `jobStarted` may have left. */
  jobProcesses(): LiveProcess[] {
    return this.look.facts.host.processes.filter(({ isBystander }) => !isBystander);
  }

  holdersOf(object: IpcObject): Holder[] {
    return this.survey.holdersOf(object);
  }

  /**
   * A POSIX object that is known to be in use is not opened, as that could disturb its holder.
   * Deciding first also keeps slow reading from happening under the lease.
   */
  private withLease<T>(listed: IpcObject, facts: Facts, use: Use<T>): T {
    const verdict = decide(listed, facts, this.options.listsUsers);
    if (verdict.state === 'in-use') return use(verdict, listed, false);
    return recheck(listed, (now, lease) => {
      if (!now) return use('gone', listed, true);
      facts.lease = lease;
      const latest = lease === 'free' ? verdict : decide(listed, facts, this.options.listsUsers);
      return use(latest, now, !isUnchanged(listed, now));
    });
  }

  private settle(object: IpcObject, facts: Facts): Verdict {
    if (object.family === 'sysv') return decide(object, facts, this.options.listsUsers);
    return this.withLease(object, facts, (verdict) =>
      verdict === 'gone' ? undecided('it has just been removed') : verdict,
    );
  }

  private busyMember(family: IpcObject[]): Facts['busySibling'] {
    const { look } = this;
    if (look.busySiblings.has(family)) return look.busySiblings.get(family);
    const start = process.uptime();
    let busy: Facts['busySibling'];
    for (const member of family) {
      const { state, reason, rule } = this.settle(member, look.facts.about(member));
      // The record condemns a true sibling by itself, and says nothing of one that it did not see.
      if (state === 'orphaned' && rule !== 'maker-gone' && !this.leakedSiblings.has(family))
        this.leakedSiblings.set(family, refOf(member));
      if (state !== 'in-use') continue;
      busy = { ref: refOf(member), reason };
      break;
    }
    look.busySiblings.set(family, busy);
    // This is part of the reading, and a family can have thousands of members.
    look.expires += (process.uptime() - start) / REFRESH_SHARE;
    return busy;
  }

  /** `now` is a newer record of the object than the one that was `listed`. */
  private gather(listed: IpcObject, depth: Depth, now = listed): Facts {
    const family = this.subjects().families.get(listed);
    const busy = family && this.busyMember(family);
    const facts = this.look.facts.about(now, depth);
    if (!family) return facts;
    if (busy?.ref !== refOf(listed)) facts.busySibling = busy;
    facts.leakedSibling = this.leakedSiblings.get(family);
    return facts;
  }

  /** Everything that is known of the object. `judge` is quicker. */
  evidence(object: IpcObject) {
    const facts = this.gather(object, 'whole');
    const verdict = this.settle(object, facts);
    return {
      ...facts,
      verdict,
      findings: findingsOf(object, facts),
      possibleUsers: possibleUsersOf(object, facts),
    };
  }

  judge(object: IpcObject): Verdict {
    return this.settle(object, this.gather(object, 'state'));
  }

  /** Quicker than `judge`, as it tries no lease and names no possible users. Never enough to remove it. */
  presume(object: IpcObject): Verdict {
    return decide(object, this.gather(object, 'state'), false);
  }

  isLeased(object: IpcObject): boolean {
    return this.look.facts.isLeased(object);
  }

  /** Whether the process holds it, waits on it, or is one that the kernel recorded for it. */
  involves(object: IpcObject, pid: number): boolean {
    const { holders, recorded } = this.look.facts.about(object, 'whole');
    return (
      holders.some(({ process }) => process.pid === pid) ||
      recorded.some((each) => each.pid === pid && each.fate !== 'reused')
    );
  }

  /** Whether it belongs to one of the programs, which are in lower case. None means any. */
  isOfProgram(object: IpcObject, programs: string[]): boolean {
    if (programs.length === 0) return true;
    return programs.includes(programOf(this.look.facts.about(object))?.toLowerCase() ?? '\0');
  }

  /** Looks at the object again, and hands `use` the verdict on it as it is now. `use` must be quick. */
  judgeNow<T>(listed: IpcObject, use: Use<T>): T {
    const facts = this.gather(listed, 'removal');
    if (listed.family === 'posix') return this.withLease(listed, facts, use);
    // Slow reading comes first, and not between the last look and the removal.
    const verdict = decide(listed, facts);
    return recheck(listed, (now) => {
      if (!now) return use('gone', listed, true);
      if (isUnchanged(listed, now)) return use(verdict, now, false);
      return use(decide(now, this.gather(listed, 'removal', now)), now, true);
    });
  }
}
