import type { Actor } from '../base/actor';
import { errorCode, Failure } from '../base/errors';
import { sleep } from '../base/files';
import type { Integer } from '../base/numbers';
import { idleMilliseconds, type IpcObject } from '../base/objects';
import { toFailure } from '../host/system-errors';
import { bytesOf, messagesOf } from '../ipc/contents';
import { explain, isMissing } from '../ipc/lookup';
import { removeObject } from '../ipc/remove';
import { mapWithProgress } from '../output/progress';
import { recognise } from '../programs/recognise';
import type { Place } from '../processes/containers/places';
import type { Inspector } from '../processes/inspector';
import { undecided, type Verdict } from '../verdict/state';
import { CHANGED, guardsAgainst, NEW_DOUBT, type Guard, type Policy } from './policy';

export interface Outcome {
  object: IpcObject;
  verdict: Verdict;
  action: 'removed' | 'would-remove' | 'kept' | 'failed';
  guards: Guard[];
  /** What removing it frees. */
  bytes: Integer | undefined;
  failure?: Failure;
  /** With -A: where it is, and its owner's name there. */
  place?: Place;
  owner?: string;
  /** Only from `run --trace`. */
  creator?: Actor | undefined;
}

const UNDECIDED = undecided('it could not be examined');
const JOB_ENDED = 'the job made it and has ended';
const NO_GUARDS: Guard[] = [];

function hasNewDoubt({ state, rule, possibleUsers }: Verdict, earlier: Verdict): boolean {
  const isKnown = (name: string) => earlier.possibleUsers.some((user) => user.name === name);
  return (
    state === 'unknown' &&
    (rule !== earlier.rule || possibleUsers.some(({ name }) => !isKnown(name)))
  );
}

/** Decides about objects, and removes those that have leaked. */
export class Cleaner {
  constructor(
    private readonly inspector: Inspector,
    private readonly policy: Policy,
  ) {}

  private guards(object: IpcObject, { state, possibleUsers }: Verdict): Guard[] {
    // Counting a POSIX queue's messages means opening it.
    const messages = object.kind === 'msg' && state !== 'in-use' ? messagesOf(object) : 0;
    const idle = idleMilliseconds(object);
    const obstacle = object.family === 'posix' ? object.tree?.obstacle : undefined;
    return guardsAgainst(
      {
        state,
        hasPossibleUser: possibleUsers.length > 0,
        uid: object.uid,
        idle,
        messages,
        obstacle,
      },
      this.policy,
    );
  }

  private plan(object: IpcObject): Outcome {
    const verdict = this.inspector.judge(object);
    const guards = this.guards(object, verdict);
    if (guards.length > 0) return { object, verdict, action: 'kept', guards, bytes: undefined };
    return {
      object,
      verdict: this.asLeak(verdict),
      action: 'would-remove',
      guards: NO_GUARDS,
      bytes: bytesOf(object),
    };
  }

  /** Gives the real reason why an unknown object goes after a job, in place of the doubt about it. */
  private asLeak(verdict: Verdict): Verdict {
    if (verdict.state !== 'unknown' || this.policy.includeUnknown !== 'unneeded') return verdict;
    return { ...verdict, reason: JOB_ENDED, brief: JOB_ENDED };
  }

  planAll(objects: IpcObject[]): Outcome[] {
    return mapWithProgress('checked', objects, (object) => this.plan(object));
  }

  /** A person's consent covers only the doubts that were shown. */
  removeReviewed(plan: Outcome[]): Outcome[] {
    const shown = new Map(plan.map(({ object, verdict }) => [object, verdict]));
    return this.removeLeaks(Array.from(shown.keys()), shown);
  }

  removeLeaks(objects: IpcObject[], shown?: Map<IpcObject, Verdict>): Outcome[] {
    const { pause, finish } = this.startRemoval(objects, shown);
    sleep(pause);
    return finish();
  }

  /** It removes nothing yet. Call `finish` after `pause` milliseconds. */
  startRemoval(objects: IpcObject[], shown?: Map<IpcObject, Verdict>) {
    // A server that is replacing its workers may have none at this instant. The catalogue says
    // whose objects must therefore look leaked twice, and unchanged.
    const firstLook = new Map<IpcObject, Outcome>();
    let pause = 0;
    for (const object of objects) {
      const wait = recognise(object)?.program.secondLookMilliseconds;
      if (wait === undefined) continue;
      const outcome = this.plan(object);
      firstLook.set(object, outcome);
      if (outcome.action !== 'kept') pause = Math.max(pause, wait);
    }
    const finish = () => {
      this.inspector.refresh(true);
      return mapWithProgress('cleaned', objects, (object) => {
        const earlier = firstLook.get(object);
        return earlier?.action === 'kept'
          ? earlier
          : this.removeIfLeaked(object, shown?.get(object));
      });
    };
    return { pause, finish };
  }

  /**
   * Decides on the object as it is at this moment, and removes it if no guard keeps it. Gives
   * nothing if someone else removed it first, as its owner may have.
   */
  private removeIfLeaked(object: IpcObject, shown?: Verdict): Outcome | undefined {
    const outcome: Outcome = {
      object,
      verdict: UNDECIDED,
      action: 'kept',
      guards: NO_GUARDS,
      bytes: undefined,
    };
    this.inspector.refresh();
    try {
      return this.inspector.judgeNow(object, (verdict, now, changed) => {
        if (verdict === 'gone') return undefined;
        outcome.verdict = verdict;
        const guards = this.guards(now, verdict);
        if (guards.length > 0 || changed)
          return { ...outcome, guards: guards.length > 0 ? guards : [CHANGED] };
        if (shown && hasNewDoubt(verdict, shown)) return { ...outcome, guards: [NEW_DOUBT] };
        outcome.verdict = this.asLeak(verdict);
        // Sizing a POSIX queue means opening it, which our own lease would refuse.
        outcome.bytes = now.family === 'posix' && now.kind === 'msg' ? undefined : bytesOf(now);
        removeObject(now);
        outcome.action = 'removed';
        return outcome;
      });
    } catch (error) {
      if (!errorCode(error) && !(error instanceof Failure)) throw error;
      if (isMissing(error, object)) return undefined;
      return { ...outcome, action: 'failed', failure: toFailure(explain(error, 'remove', object)) };
    }
  }
}
