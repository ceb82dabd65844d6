// Runs the checks. None changes anything.
import { sleep } from '../base/files';
import { SEVERITIES, Situation, type Check, type Problem } from './check';
import { DEAD_HOLDER, DEADLOCK } from './checks/locks';
import { DAMAGED, LEAKS, REMOVE_IPC } from './checks/objects';
import { QUEUE_FULL, QUEUE_MISMATCH, QUEUE_UNREAD } from './checks/queues';
import { LIMIT, LINGERING, SHM_FULL, SHM_OVERCOMMITTED } from './checks/space';

export const CHECKS: Check[] = [
  LIMIT,
  SHM_FULL,
  SHM_OVERCOMMITTED,
  QUEUE_FULL,
  QUEUE_UNREAD,
  QUEUE_MISMATCH,
  DEADLOCK,
  DEAD_HOLDER,
  LINGERING,
  LEAKS,
  DAMAGED,
  REMOVE_IPC,
];

export interface Diagnosis extends Problem {
  check: Check;
}

/** Long enough for the kernel's times, which are whole seconds, to show any activity. */
export const SECOND_LOOK_MILLISECONDS = 1100;

/** One look, with the gravest first. */
export function examine(situation: Situation, checks = CHECKS): Diagnosis[] {
  return checks
    .flatMap((check) => check.find(situation).map((problem) => ({ ...problem, check })))
    .sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));
}

/** Leaves out what has to be seen twice, and is not also in `other`. */
export function confirmedBy(diagnoses: Diagnosis[], other: Diagnosis[]): Diagnosis[] {
  const identity = ({ check, refs, fingerprint }: Diagnosis) =>
    [check.name, refs, fingerprint].join(' ');
  const lasting = new Set(other.map(identity));
  return diagnoses.filter((each) => !each.check.looksTwice || lasting.has(identity(each)));
}

export function diagnose(checks: Check[]): { diagnoses: Diagnosis[]; gaps: string[] } {
  const situation = new Situation();
  const first = examine(situation, checks);
  const gaps = [...situation.listing.gaps, situation.inspector.gap() ?? ''].filter(Boolean);
  const doubtful = checks.filter(
    (check) => check.looksTwice && first.some((each) => each.check === check),
  );
  if (doubtful.length === 0) return { diagnoses: first, gaps };
  sleep(SECOND_LOOK_MILLISECONDS);
  return { diagnoses: confirmedBy(first, examine(new Situation(), doubtful)), gaps };
}
