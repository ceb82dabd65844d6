// A leak in words, for the reports that a CI system shows.
import { printable } from '../base/text';
import { refOf } from '../ipc/refs';
import { about } from '../processes/containers/tour';
import type { Outcome } from './cleaner';
import { reasonOf } from './report';

const FATES: Record<Outcome['action'], string> = {
  removed: 'It was removed.',
  'would-remove': 'It was not removed.',
  kept: 'It was kept.',
  failed: 'It could not be removed.',
};

/** The first line says what leaked and who made it. No line holds a control character. */
export function describeLeak(outcome: Outcome): [string, ...string[]] {
  const { object, action, creator, place } = outcome;
  const maker = creator ? ` by process ${creator.pid}: ${creator.command}` : '.';
  return [
    printable(about(place, `${refOf(object)} was leaked${maker}`)),
    ...(creator?.parents ?? []).map((parent) => printable(`That was started by: ${parent}`)),
    printable(`It counts as a leak for this reason: ${reasonOf(outcome)}.`),
    FATES[action],
  ];
}
