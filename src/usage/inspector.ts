// Gathers the evidence about an object and has it decided.
import type { IpcObject, PosixObject } from '../base/objects';
import { isUnchanged, recheck } from '../ipc/recheck';
import type { Lease } from '../libc/descriptors';
import { isPostgresFile, postgresFiles } from './postgres';
import { ProcessSurvey, scopeFor } from './process-survey';
import type { Holder, ScanScope } from './scan';
import { decide, type Evidence, type Verdict } from './state';
import { sysvFindings } from './sysv-evidence';

/** Rereading the processes may take this share of the time while objects are being removed. */
const REFRESH_SHARE = 0.1;
const SHORTEST_REFRESH_SECONDS = 0.05;

/** Only where the kernel's exact answer, the lease, could not be had. */
function posixBlindness({
  whyHidden,
  unseenHolders,
  isInContainer,
}: ProcessSurvey): string | undefined {
  if (whyHidden) return whyHidden;
  if (unseenHolders > 0) return 'we may not look at every process that could hold it';
  return isInContainer ? 'a process outside our PID namespace could hold it' : undefined;
}

export class Inspector {
  private scope: ScanScope | undefined;
  private latest:
    { survey: ProcessSurvey; expires: number; keptByPostgres?: Set<string> } | undefined;

  /** It can answer for `objects` only. */
  constructor(private readonly objects: IpcObject[]) {}

  private get view() {
    if (!this.latest) {
      const start = process.uptime();
      const survey = new ProcessSurvey((this.scope ??= scopeFor(this.objects)));
      const lifetime = Math.max(
        SHORTEST_REFRESH_SECONDS,
        (process.uptime() - start) / REFRESH_SHARE,
      );
      this.latest = { survey, expires: process.uptime() + lifetime };
    }
    return this.latest;
  }

  /** Makes the next answer rest on a new reading of the processes, if the last is old. */
  refresh(force = false): void {
    if (force || process.uptime() > (this.latest?.expires ?? 0)) this.latest = undefined;
  }

  /** What could not be seen, if anything was looked at. */
  gap(): string | undefined {
    return this.latest?.survey.gap();
  }

  holdersOf(object: IpcObject): Holder[] {
    return this.view.survey.holdersOf(object);
  }

  private isKeptByPostgres(object: PosixObject): boolean {
    return (
      isPostgresFile(object) && (this.view.keptByPostgres ??= postgresFiles()).has(object.name)
    );
  }

  evidence(object: IpcObject, lease: Lease = 'untested'): Evidence {
    const { survey } = this.view;
    const known: Evidence = {
      family: object.family,
      holders: survey.holdersOf(object),
      attachments: 0,
      waiters: 0,
      lease,
      keeper: undefined,
      recorded: [],
      heir: undefined,
      blindness: undefined,
    };
    if (object.family === 'sysv') return Object.assign(known, sysvFindings(object, survey));
    if (this.isKeptByPostgres(object)) known.keeper = 'a running PostgreSQL server';
    if (lease === 'untested') known.blindness = posixBlindness(survey);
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
