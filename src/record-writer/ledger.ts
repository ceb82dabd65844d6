// Who made each object that exists, and who has used it.
import { memoised } from '../base/memoised';
import { RUNNING, type BootTime } from '../record-reader/format';
import type { Caller } from '../trace/callers';
import type { Lineage } from '../trace/lineage';

export interface Use {
  caller: Caller;
  first: BootTime;
  last: BootTime;
}

/** As in `ObjectRow`. */
export interface Entry {
  identity: string;
  made: number;
  key: number;
  hasHole: boolean;
  uses: Use[];
  /** When `uses` reaches this length, those that no longer matter are dropped. */
  thinAt: number;
}

const FEWEST_TO_THIN = 8;
/** For one object. Past this the oldest are dropped, and its history is no longer whole. */
export const MOST_ENDED_USERS = 256;

export class Ledger {
  readonly entries = new Map<string, Entry>();
  /** Hears of each entry that is new or has changed, and of each that was dropped. */
  onChange: ((entry: Entry, isGone: boolean) => void) | undefined;

  constructor(
    private readonly lineage: Lineage,
    private readonly isGroupAlive: (group: number) => boolean,
  ) {}

  /** It takes the place of any entry with that identity. */
  put(identity: string, made: number, key: number, uses: Use[]): Entry {
    for (const { caller } of uses) this.lineage.hold(caller.member);
    this.drop(identity);
    const entry = { identity, made, key, hasHole: false, uses, thinAt: FEWEST_TO_THIN };
    this.entries.set(identity, entry);
    this.onChange?.(entry, false);
    return entry;
  }

  /** `made` is in milliseconds since 1970. */
  create(identity: string, key: number, caller: Caller, time: BootTime, made: number): void {
    // Others can find a new object, and be reported, before the call that made it has returned.
    const early = this.entries.get(identity);
    const others = early?.made === 0 ? early : undefined;
    const uses = [{ caller, first: time, last: time }, ...(others?.uses ?? [])];
    this.put(identity, made, key, uses).hasHole = others?.hasHole ?? false;
  }

  use(identity: string, caller: Caller, time: BootTime): void {
    const entry = this.entries.get(identity) ?? this.put(identity, 0, 0, []);
    const known = entry.uses.findLast(
      (use) => use.caller.member === caller.member && isSameRun(use.caller, caller),
    );
    if (known) {
      known.last = time;
    } else {
      this.lineage.hold(caller.member);
      entry.uses.push({ caller, first: time, last: time });
      if (entry.uses.length >= entry.thinAt) this.thin(entry);
    }
    this.onChange?.(entry, false);
  }

  /** Drops ended users with no fork, except the latest for each program, user and group. */
  private thin(entry: Entry): void {
    const isGroupAlive = memoised(this.isGroupAlive);
    const [first, ...rest] = entry.uses;
    const seen = new Set<string>();
    const kept: Use[] = [];
    for (const use of rest.sort((a, b) => b.last - a.last)) {
      const { member, program, script, uid, group } = use.caller;
      if (member.status !== RUNNING && !member.children?.size) {
        const likeness = JSON.stringify([program, script, uid, isGroupAlive(group) && group]);
        const isOneTooMany = !seen.has(likeness) && seen.size === MOST_ENDED_USERS;
        entry.hasHole ||= isOneTooMany || member.status < 0;
        if (isOneTooMany || seen.has(likeness)) {
          this.lineage.release(member);
          continue;
        }
        seen.add(likeness);
      }
      kept.push(use);
    }
    entry.uses = first ? [first, ...kept.reverse()] : [];
    entry.thinAt = Math.max(FEWEST_TO_THIN, 2 * entry.uses.length);
  }

  drop(identity: string): void {
    const entry = this.entries.get(identity);
    if (!entry) return;
    this.entries.delete(identity);
    this.onChange?.(entry, true);
    for (const { caller } of entry.uses) this.lineage.release(caller.member);
  }

  dropAll(isGone: (identity: string) => boolean): void {
    for (const identity of this.entries.keys()) if (isGone(identity)) this.drop(identity);
  }
}

const isSameRun = (a: Caller, b: Caller) =>
  a.execs === b.execs && a.group === b.group && a.program === b.program;
