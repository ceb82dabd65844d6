// What the decision about an object consists of.
import type { Blocking } from '../procfs/syscall';

export type How = 'attached' | 'mapped' | 'open' | 'cwd' | Blocking;

export const STATES = ['in-use', 'orphaned', 'unknown'] as const;
export type State = (typeof STATES)[number];

export interface Named {
  pid: number;
  name: string;
}

/** A live process that could still need an object which it does not hold. */
export interface PossibleUser extends Named {
  why: string;
}

/** One thing that a rule found, and the state that it speaks for. */
export interface Finding {
  rule: string;
  state: State;
  reason: string;
}

export interface Verdict extends Finding {
  /** The reason in a few words. */
  brief: string;
  /** One for each different program. Only an `unknown` object has any. */
  possibleUsers: readonly PossibleUser[];
  /** The software that it belongs to. */
  program: string | undefined;
}

export const named = ({ pid, name }: { pid: number; name?: string }) =>
  `PID ${pid}${name ? ` (${name})` : ''}`;

/** For an object that the rules could not be asked about. */
export function undecided(reason: string): Verdict {
  const rule = 'blind-spot';
  return { rule, state: 'unknown', reason, brief: reason, possibleUsers: [], program: undefined };
}
