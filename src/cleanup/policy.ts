// Which objects `clean` may take. Each guard that keeps one names the flag that lifts it.
import { formatDuration } from '../base/format';
import { plural } from '../base/text';
import type { State } from '../verdict/state';

export const USUAL_IDLE = 10 * 60 * 1000;

export interface Policy {
  /** Whose objects may go. If it is undefined, anyone's may. */
  uid: number | undefined;
  /** In milliseconds. */
  leastIdle: number;
  includeNonempty: boolean;
  /** With `unneeded`, an unknown object goes unless it has a possible user. */
  includeUnknown: boolean | 'unneeded';
}

export interface GuardFacts {
  state: State;
  hasPossibleUser: boolean;
  uid: number;
  /** In milliseconds. */
  idle: number;
  /** Undefined for a queue that we may not read. */
  messages: number | undefined;
  /** Why a folder cannot be removed safely. */
  obstacle?: string | undefined;
}

export interface Guard {
  /** The summary counts the kept objects by this. */
  label: string;
  /** Added to the object's reason, after "kept because". */
  detail?: string;
  /** The flag that lifts it. */
  flag?: string;
  /** What to do about it, if "use the flag" does not say it. */
  advice?: string;
}

const IN_USE: Guard = { label: 'in use' };
/** --include-unknown lifts it too, but is never suggested: it harms programs that are only idle. */
export const UNKNOWN: Guard = {
  label: 'may still be needed',
  flag: '--review',
  advice: 'to decide, use --review',
};
const STILL_NEEDED: Guard = { label: 'may be needed by a process that the job left running' };
const FOREIGN: Guard = {
  label: "another user's",
  detail: "it is another user's",
  flag: '--all-users',
};

export const CHANGED: Guard = {
  label: 'just used or replaced',
  detail: 'it was used or replaced since it was listed',
};

export const NEW_DOUBT: Guard = {
  label: 'has new evidence',
  detail: 'the evidence has changed since it was shown',
};
export const SKIPPED: Guard = { label: 'skipped', detail: 'it was skipped' };
export const TO_KEEP: Guard = {
  label: 'added to the keep list',
  detail: 'it was added to the keep list',
};
export const NOT_FOR_REVIEW: Guard = {
  label: 'orphaned',
  detail: '--review takes only unknown objects',
  advice: 'to remove, run clean without --review',
};

/** The guards that keep the object, the weightiest first. If there are none, it may be removed. */
export function guardsAgainst(facts: GuardFacts, policy: Policy): Guard[] {
  const { state, hasPossibleUser, uid, idle, messages, obstacle } = facts;
  // No flag lifts these two.
  if (state === 'in-use') return [IN_USE];
  if (obstacle) return [{ label: 'not safe to remove', detail: obstacle }];
  const guards: Guard[] = [];
  if (state !== 'orphaned' && !policy.includeUnknown) guards.push(UNKNOWN);
  else if (hasPossibleUser && policy.includeUnknown === 'unneeded') guards.push(STILL_NEEDED);
  if (policy.uid !== undefined && uid !== policy.uid) guards.push(FOREIGN);
  if (messages !== 0 && !policy.includeNonempty) {
    const detail =
      messages === undefined ? 'it may hold messages' : `it holds ${plural(messages, 'message')}`;
    guards.push({ label: 'not empty', detail, flag: '--include-nonempty' });
  }
  if (idle < policy.leastIdle) {
    guards.push({
      label: 'too recently active',
      detail: `it has been idle for only ${formatDuration(idle)}`,
      flag: '--older-than',
      advice: 'to remove, use a shorter --older-than',
    });
  }
  return guards;
}
