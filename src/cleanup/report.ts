// What `clean` and `run` say about the objects that they looked at.
import { STDOUT } from '../base/stdio';
import { appearanceOf, type Tone } from '../output/appearance';
import type { Column } from '../output/column';
import { printLines, printRows, streamRows } from '../output/formats';
import { decisionColumns, objectFields, STATE_TONES } from '../output/object-columns';
import { terminalHeight } from '../output/terminal';
import type { Outcome } from './cleaner';
import { creatorChain, OWNER, screenLines, WHERE } from './outcome-screen';

const ACTION_TONES: Record<Outcome['action'], Tone> = {
  removed: 'bad',
  'would-remove': 'bad',
  kept: 'good',
  failed: 'warning',
};

export function reasonOf({ verdict, guards, failure }: Outcome): string {
  if (failure) return `${verdict.reason}; ${failure.message}`;
  if (guards.length === 0) return verdict.reason;
  const details = guards.flatMap(({ detail }) => detail ?? []);
  const flags = guards.flatMap(({ flag }) => flag ?? []);
  const but = details.length > 0 ? `; kept because ${details.join(' and ')}` : '';
  return `${verdict.reason}${but}${flags.length > 0 ? ` (${flags.join(', ')})` : ''}`;
}

const STATE: Column<Outcome> = {
  name: 'state',
  type: 'text',
  get: ({ verdict }) => verdict.state,
  tone: ({ verdict }) => STATE_TONES[verdict.state],
};
const ACTION: Column<Outcome> = {
  name: 'action',
  type: 'text',
  get: ({ action }) => action,
  tone: ({ action }) => ACTION_TONES[action],
};
const PROGRAM: Column<Outcome> = {
  name: 'program',
  type: 'text',
  get: ({ verdict }) => verdict.program,
};
const REASON: Column<Outcome> = { name: 'reason', type: 'text', get: reasonOf, fit: 'wrap' };

export const isLeak = ({ action }: Outcome) => action !== 'kept';

const CREATOR: Column<Outcome> = {
  name: 'creator',
  type: 'text',
  fit: 'wrap',
  get: ({ creator }) => creator && creatorChain(creator),
  data: ({ creator }) => (creator ? { ...creator } : null),
};

const whereIfKnown = (outcomes: Outcome[]) => (outcomes[0]?.place ? WHERE : []);

export function printJsonReport(outcomes: Outcome[], fd?: number, withCreator = false): void {
  const columns = [
    ...objectFields<Outcome>('ref'),
    STATE,
    REASON,
    ACTION,
    PROGRAM,
    ...decisionColumns(({ verdict }: Outcome) => verdict),
    ...whereIfKnown(outcomes),
  ];
  const fields = withCreator ? [...columns, CREATOR] : columns;
  streamRows((visit) => outcomes.forEach(visit), fields, 'json', {}, fd);
}

/** Leaks come last, next to the question or the summary. A pipe always gets every object. */
export async function printTableReport(
  outcomes: Outcome[],
  fd = STDOUT,
  verbose = true,
): Promise<void> {
  if (outcomes.length === 0) return;
  const appearance = await appearanceOf(fd);
  if (appearance.width !== undefined) {
    printLines(
      screenLines(outcomes, appearance, { height: terminalHeight(fd), verbose, reasonOf }),
      fd,
    );
    return;
  }
  const rows = [...outcomes.filter((outcome) => !isLeak(outcome)), ...outcomes.filter(isLeak)];
  await printRows(
    rows,
    [
      ...whereIfKnown(outcomes),
      ...objectFields<Outcome>('ref'),
      OWNER,
      STATE,
      ACTION,
      REASON,
      ...(outcomes.some(({ creator }) => creator) ? [CREATOR] : []),
    ],
    'table',
    {},
    fd,
  );
}
