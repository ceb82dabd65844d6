// The few lines that sum up what `clean` or `run` did.
import { groupBy } from '../base/collections';
import { Exit } from '../base/errors';
import { formatSize } from '../base/format';
import { sum, type Integer } from '../base/numbers';
import { isFolder, KIND_NAMES } from '../base/objects';
import { notice } from '../base/stdio';
import { plural } from '../base/text';
import { callerUid } from '../host/accounts';
import { PartlyRemoved } from '../ipc/shm/folder-tree';
import { about } from '../processes/containers/tour';
import { openRecord, RECORD_HINT } from '../record-reader/record-view';
import type { Outcome } from './cleaner';
import { UNKNOWN, type Guard } from './policy';

/** A segment takes no memory until it is written. */
function bytesInUse({ object, bytes = 0 }: Outcome): Integer {
  if (object.kind !== 'shm' || object.resident === undefined) return bytes;
  const used =
    object.family === 'sysv' ? sum([object.resident, object.swapped ?? 0]) : object.resident;
  return used < bytes ? used : bytes;
}

export function nounOf({ object }: Outcome): string {
  if (isFolder(object)) return 'folder';
  return object.family === 'sysv' && object.kind === 'sem'
    ? 'semaphore set'
    : KIND_NAMES[object.kind];
}

/** Such as `8 objects (all semaphore sets)`, or `3 objects that use 40M of memory`. */
export function describeAmount(outcomes: Outcome[], isPast = false): string {
  const count = plural(outcomes.length, 'object');
  const used = sum(outcomes.map(bytesInUse));
  const verb = isPast ? 'used' : outcomes.length === 1 ? 'uses' : 'use';
  if (used > 0) return `${count} that ${verb} ${formatSize(used)} of memory`;
  const nouns = Array.from(groupBy(outcomes, nounOf));
  const [only] = nouns;
  if (only && nouns.length === 1)
    return `${count} (${outcomes.length === 1 ? `a ${only[0]}` : `all ${only[0]}s`})`;
  return nouns.length > 3
    ? count
    : `${count} (${nouns.map(([noun, alike]) => plural(alike.length, noun)).join(', ')})`;
}

const adviceOn = ({ advice, flag }: Guard) => advice ?? (flag && `to remove, use ${flag}`);

/** --review does not go with -A, so this names a place that has something to review. */
function reviewAdvice({ place }: Outcome): string {
  return place?.nsPid === undefined
    ? 'to decide, use --review without -A'
    : `to decide, review one container at a time, as with 'ipckit --ns ${place.nsPid} clean --all-users --review'`;
}

/** Prints a count for each guard, those with advice last. An object counts under its first guard. */
export function reportKept(outcomes: Outcome[], areListed = true): void {
  const kept = outcomes.map(({ guards }) => guards[0]).filter((guard) => guard !== undefined);
  kept.sort((a, b) => Number(Boolean(adviceOn(a))) - Number(Boolean(adviceOn(b))));
  const unknown = outcomes.filter(({ guards, place }) => place && guards[0] === UNKNOWN);
  const placed = unknown.find(({ place }) => place?.container !== undefined) ?? unknown[0];
  for (const [label, alike] of groupBy(kept, (guard) => guard.label)) {
    const advice =
      placed && label === UNKNOWN.label ? reviewAdvice(placed) : alike[0] && adviceOn(alike[0]);
    notice(`kept ${plural(alike.length, 'object')}: ${label}${advice ? `; ${advice}` : ''}`);
  }
  // Only root can read the record, or tell whether one runs.
  if (kept.includes(UNKNOWN) && callerUid() === 0 && !openRecord()) notice(RECORD_HINT);
  if (kept.length > 0 && !areListed) notice('add -v to see each object that is kept, and why');
}

/** Prints the failures and what was removed. The first failure gives the status. */
export function reportRemoved(outcomes: Outcome[], hasAsked = false): number {
  const failures = outcomes.map(({ failure }) => failure).filter((each) => each !== undefined);
  const withAction = (action: Outcome['action']) =>
    outcomes.filter((outcome) => outcome.action === action);
  const [removed, planned] = [withAction('removed'), withAction('would-remove')];
  for (const { failure, place } of outcomes) if (failure) notice(about(place, failure.message));
  const begun = failures.filter((failure) => failure instanceof PartlyRemoved).length;
  const done = [
    ...(removed.length > 0 ? [describeAmount(removed, true)] : []),
    ...(begun > 0 ? [`part of ${plural(begun, 'folder')}`] : []),
  ];
  if (done.length > 0) notice(`removed ${done.join(', and ')}`);
  else if (planned.length > 0) notice(`would remove ${describeAmount(planned)}`);
  else notice(failures.length > 0 || hasAsked ? 'nothing was removed' : 'nothing to remove');
  return failures[0]?.status ?? Exit.ok;
}
