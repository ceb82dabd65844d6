// Checking every place of a tour: one without -A, and each container too with it.
import { getOrSet, unique } from '../base/collections';
import { plural } from '../base/text';
import { QueueLedger } from '../capacity/queue-bytes';
import type { Place } from '../processes/containers/places';
import type { Tour } from '../processes/containers/tour';
import { gravestFirst, type Check } from './check';
import { SHM_UNUSABLE } from './checks/setup';
import { MEMORY_LIMIT } from './checks/space';
import {
  firstLook,
  needsSecondLook,
  pauseFor,
  secondLook,
  type Checkup,
  type Diagnosis,
} from './doctor';
import { Look } from './look';

/** Lists the objects of each place. Examine them in the next visit. */
export function looksAt(tour: Tour<unknown>): Tour<Look> {
  const ledger = new QueueLedger();
  return tour.visit((_, place) => new Look(undefined, (listing) => ledger.add(listing, place)));
}

/** A finding about what places share, such as their sysctls or a pod's cgroup, stays in the first. */
export function repeatFilter(): (diagnosis: Diagnosis, place: Place) => boolean {
  const firstPlaces = new Map<string, Place>();
  return ({ check, message }, place) => {
    // A sandbox that was given no /dev/shm at all has no use for one.
    if (check === SHM_UNUSABLE && !place.shm && place.shares.shm) return false;
    const parts = check === MEMORY_LIMIT ? [''] : [place.ipcNamespace, place.shm?.key ?? []].flat();
    const keys = parts.map((part) => `${part} ${check.name} ${message}`);
    const firsts = keys.map((key) => getOrSet(firstPlaces, key, () => place));
    return firsts.every((first) => first === place);
  };
}

/** After the first looks: pauses once, and keeps in each `checkup` what has lasted. */
export function confirmAll<T extends { checkup: Checkup }>(first: Tour<T>): Tour<T> {
  const doubtful = new Set(first.values.filter(({ checkup }) => needsSecondLook(checkup)));
  pauseFor(first.values.map(({ checkup }) => checkup));
  first
    .only((value) => doubtful.has(value))
    .visit((value) => ({ value, look: new Look() }))
    .visit(({ value, look }) => ({ value, checkup: secondLook(value.checkup, () => look) }))
    .values.forEach(({ value, checkup }) => {
      value.checkup = checkup;
      doubtful.delete(value);
    });
  // Those that are still in doubt have ended since, or have failed.
  const confirmed = first.only((value) => !doubtful.has(value));
  const isNew = repeatFilter();
  for (const { place, value } of confirmed.stops)
    value.checkup.diagnoses = value.checkup.diagnoses.filter((each) => isNew(each, place));
  return confirmed;
}

/** The findings of all places together, with the gravest first. */
export function diagnose(start: Tour<unknown>, checks: Check[]): Checkup {
  const tour = confirmAll(looksAt(start).visit((look) => ({ checkup: firstLook(checks, look) })));
  const diagnoses = tour.stops.flatMap(({ place, value: { checkup } }) =>
    checkup.diagnoses.map((each) => {
      // One phrase stands for the counts of all places.
      const unchecked = each.unchecked?.replace(/^[\d,]+ objects?/, 'objects');
      return tour.isAll ? { ...each, place, unchecked } : each;
    }),
  );
  const checkups = tour.values.map(({ checkup }) => checkup);
  const { length: failed } = tour.failures;
  return {
    diagnoses: diagnoses.sort(gravestFirst),
    gaps: unique([...checkups.flatMap(({ gaps }) => gaps), ...tour.gaps()]),
    unchecked: unique([
      ...tour.stops.flatMap(({ place, value: { checkup } }) =>
        checkup.unchecked.map((what) =>
          place.container !== undefined && !checkups[0]?.unchecked.includes(what)
            ? `${what} of ${place.container}`
            : what,
        ),
      ),
      ...(failed > 0 ? [plural(failed, 'container')] : []),
    ]),
  };
}
