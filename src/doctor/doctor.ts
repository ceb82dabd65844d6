// Runs the checks. None changes anything.
import { unique } from '../base/collections';
import { sleep } from '../base/files';
import type { ObjectType } from '../base/objects';
import { callerUid } from '../host/accounts';
import type { Place } from '../processes/containers/places';
import { gravestFirst, type Check, type Problem } from './check';
import { CONTAINERS } from './checks/containers';
import { LIMIT } from './checks/limit';
import { DEAD_HOLDER, DEADLOCK } from './checks/locks';
import {
  DAMAGED,
  FOREIGN_LEFTOVER,
  HUGE_LEFTOVERS,
  LEAKS,
  PROBABLE_LEAKS,
  REMOVE_IPC,
} from './checks/objects';
import { QUEUE_FULL, QUEUE_MISMATCH, QUEUE_UNREAD } from './checks/queues';
import { SETTINGS, SHM_COVERED, SHM_UNUSABLE } from './checks/setup';
import { LINGERING, MEMORY_LIMIT, SHM_FULL, SHM_OVERCOMMITTED } from './checks/space';
import { BLOCKED, STOPPED } from './checks/waits';
import { Look } from './look';

export const CHECKS: Check[] = [
  SHM_UNUSABLE,
  SHM_COVERED,
  SETTINGS,
  LIMIT,
  SHM_FULL,
  SHM_OVERCOMMITTED,
  MEMORY_LIMIT,
  STOPPED,
  QUEUE_FULL,
  QUEUE_UNREAD,
  QUEUE_MISMATCH,
  DEADLOCK,
  DEAD_HOLDER,
  BLOCKED,
  LINGERING,
  LEAKS,
  PROBABLE_LEAKS,
  FOREIGN_LEFTOVER,
  DAMAGED,
  REMOVE_IPC,
  HUGE_LEFTOVERS,
  CONTAINERS,
];

export interface Diagnosis extends Problem {
  check: Check;
  refs: string[];
  pids: number[];
  /** Only with -A. */
  place?: Place;
}

/** Long enough for the kernel's times, which are whole seconds, to show any activity. */
export const SECOND_LOOK_MILLISECONDS = 1100;

/** What one look shows, with the gravest first. */
export function examine(look: Look, checks = CHECKS): Diagnosis[] {
  return checks
    .flatMap((check) =>
      check.find(look).map((problem) => ({ refs: [], pids: [], ...problem, check })),
    )
    .sort(gravestFirst);
}

/** Leaves out what has to be seen twice, and is not also in `other`. */
export function confirmedBy(diagnoses: Diagnosis[], other: Diagnosis[]): Diagnosis[] {
  const keysOf = ({ check, fingerprints = [] }: Diagnosis) =>
    fingerprints.map((fingerprint) => `${check.name} ${fingerprint}`);
  const lasting = new Set(other.flatMap(keysOf));
  return diagnoses.filter(
    (each) => !each.fingerprints || keysOf(each).some((key) => lasting.has(key)),
  );
}

const UNLISTED: Record<ObjectType, string> = {
  'sysv msg': 'some System V objects',
  'sysv sem': 'some System V objects',
  'sysv shm': 'some System V objects',
  'posix msg': 'POSIX queues',
  'posix sem': 'the files in /dev/shm',
  'posix shm': 'the files in /dev/shm',
};

export interface Checkup {
  diagnoses: Diagnosis[];
  /** What could not be seen, as sentences for stderr. */
  gaps: string[];
  /** The same in a few words each, for the report's last line. */
  unchecked: string[];
}

export function firstLook(checks = CHECKS, look = new Look()): Checkup {
  const diagnoses = examine(look, checks);
  const { gaps, incomplete } = look.listing;
  const processGap = look.inspector.survey.gap();
  const unseen =
    callerUid() === 0
      ? 'processes that are hidden from here'
      : "other users' processes (run as root)";
  const unchecked = [
    ...(processGap ? [unseen] : []),
    ...Array.from(incomplete, (type) => UNLISTED[type]),
  ];
  return {
    diagnoses,
    gaps: [...gaps, ...(processGap ? [processGap] : [])],
    unchecked: unique(unchecked),
  };
}

export const needsSecondLook = ({ diagnoses }: Checkup) =>
  diagnoses.some(({ fingerprints }) => fingerprints);

export function pauseFor(checkups: Checkup[]): void {
  if (checkups.some(needsSecondLook)) sleep(SECOND_LOOK_MILLISECONDS);
}

/** Keeps what has lasted. It reads nothing if nothing was in doubt. */
export function secondLook(first: Checkup, look = () => new Look()): Checkup {
  if (!needsSecondLook(first)) return first;
  const doubtful = first.diagnoses.flatMap(({ check, fingerprints }) =>
    fingerprints ? check : [],
  );
  const again = examine(look(), unique(doubtful));
  return { ...first, diagnoses: confirmedBy(first.diagnoses, again) };
}
