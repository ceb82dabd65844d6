// Gathers the evidence about an object and has it decided.
import type { IpcObject, PosixObject } from '../base/objects';
import { isUnchanged, recheck } from '../ipc/recheck';
import type { Lease } from '../libc/descriptors';
import { Census, interestIn } from './process-survey';
import { isPostgresFile, postgresFiles } from './postgres';
import type { Holder, Interest } from './scan';
import { decide, type Evidence, type Verdict } from './state';
import { sysvFindings } from './sysv-evidence';

/** Rereading the processes may take this share of the time while objects are being removed. */
const REFRESH_SHARE = 0.1;
const SHORTEST_REFRESH_SECONDS = 0.05;

/** Only where the kernel's exact answer, the lease, could not be had. */
function posixBlindness({ concealment, unseenHolders, isInContainer }: Census): string | undefined {
  if (concealment) return concealment;
  if (unseenHolders > 0) return 'we may not look at every process that could hold it';
  return isInContainer ? 'a process outside our PID namespace could hold it' : undefined;
}

export class Inspector {
  private interest: Interest | undefined;
  private latest: { census: Census; expires: number; keptByPostgres?: Set<string> } | undefined;

  /** It can answer for `objects` only. */
  constructor(private readonly objects: IpcObject[]) {}

  private get view() {
    if (!this.latest) {
      const start = process.uptime();
      const census = new Census((this.interest ??= interestIn(this.objects)));
      const lifetime = Math.max(
        SHORTEST_REFRESH_SECONDS,
        (process.uptime() - start) / REFRESH_SHARE,
      );
      this.latest = { census, expires: process.uptime() + lifetime };
    }
    return this.latest;
  }

  /** Makes the next answer rest on a new reading of the processes, if the last is old. */
  refresh(force = false): void {
    if (force || process.uptime() > (this.latest?.expires ?? 0)) this.latest = undefined;
  }

  /** What could not be seen, if anything was looked at. */
  gap(): string | undefined {
    return this.latest?.census.gap();
  }

  holdersOf(object: IpcObject): Holder[] {
    return this.view.census.holdersOf(object);
  }

  private isKeptByPostgres(object: PosixObject): boolean {
    return (
      isPostgresFile(object) && (this.view.keptByPostgres ??= postgresFiles()).has(object.name)
    );
  }

  evidence(object: IpcObject, lease: Lease = 'untested'): Evidence {
    const { census } = this.view;
    const known: Evidence = {
      family: object.family,
      holders: census.holdersOf(object),
      attachments: 0,
      waiters: 0,
      lease,
      keeper: undefined,
      recorded: [],
      heir: undefined,
      blindness: undefined,
    };
    if (object.family === 'sysv') return Object.assign(known, sysvFindings(object, census));
    if (this.isKeptByPostgres(object)) known.keeper = 'a running PostgreSQL server';
    if (lease === 'untested') known.blindness = posixBlindness(census);
    return known;
  }

  /**
   * Looks at the object again, and hands `use` the verdict on it as it is now: `gone` if it no
   * longer exists. `use` must be quick, as in `recheck`.
   */
  judgeNow<T>(
    listed: IpcObject,
    use: (verdict: Verdict | 'gone', now: IpcObject, changed: boolean) => T,
  ): T {
    // Slow reading must not happen under the lease.
    this.holdersOf(listed);
    if (listed.family === 'posix') this.isKeptByPostgres(listed);
    return recheck(listed, (now, lease) =>
      now
        ? use(decide(this.evidence(now, lease)), now, !isUnchanged(listed, now))
        : use('gone', listed, true),
    );
  }

  judge(object: IpcObject): Verdict {
    if (object.family === 'sysv' || this.holdersOf(object).length > 0)
      return decide(this.evidence(object));
    return this.judgeNow(object, (verdict) =>
      verdict === 'gone' ? { state: 'unknown', reason: 'it has just been removed' } : verdict,
    );
  }
}
