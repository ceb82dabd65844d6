// What `clean` and `run` say about the objects that they looked at.
import { Exit } from '../base/errors';
import { formatSize } from '../base/format';
import { sum, type Integer } from '../base/numbers';
import { notice } from '../base/stdio';
import { plural } from '../base/text';
import type { Tone } from '../output/appearance';
import type { Column } from '../output/column';
import { printRows } from '../output/formats';
import { objectFields, STATE_TONES } from '../output/object-columns';
import type { Outcome } from './cleaner';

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
  const but = details.length > 0 ? `; kept as ${details.join(' and ')}` : '';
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
  get: ({ creator }) => creator && [creator.command, ...creator.parents].join(' < '),
  data: ({ creator }) => creator ?? null,
};

export function printJsonReport(
  outcomes: Outcome[],
  fd?: number,
  withCreator = false,
): Promise<void> {
  const columns = [...objectFields<Outcome>('ref'), STATE, REASON, ACTION, PROGRAM];
  return printRows(outcomes, withCreator ? [...columns, CREATOR] : columns, 'json', {}, fd);
}

/** What is taken comes last, next to the question or the summary. */
export async function printTableReport(outcomes: Outcome[], fd?: number): Promise<void> {
  if (outcomes.length === 0) return;
  const rows = [...outcomes.filter((outcome) => !isLeak(outcome)), ...outcomes.filter(isLeak)];
  await printRows(
    rows,
    [
      ...objectFields<Outcome>('ref', 'owner'),
      STATE,
      ACTION,
      REASON,
      ...(outcomes.some(({ creator }) => creator) ? [CREATOR] : []),
    ],
    'table',
    { droppable: ['state'] },
    fd,
  );
}

/** A segment takes no memory until it is written. */
function bytesInUse({ object, bytes = 0 }: Outcome): Integer {
  if (object.kind !== 'shm' || object.resident === undefined) return bytes;
  const used = sum([object.resident, object.family === 'sysv' ? (object.swapped ?? 0) : 0]);
  return used < bytes ? used : bytes;
}

export function describeAmount(outcomes: Outcome[]): string {
  const size = formatSize(sum(outcomes.map(({ bytes }) => bytes ?? 0)));
  const used = formatSize(sum(outcomes.map(bytesInUse)));
  return `${plural(outcomes.length, 'object')} (${size}${used === size ? '' : `, of which ${used} took memory`})`;
}

function keptLines(outcomes: Outcome[]): string[] {
  const counts = new Map<string, number>();
  for (const { guards } of outcomes) {
    if (guards.length === 0) continue;
    const flags = guards
      .flatMap(({ flag }) => flag ?? [])
      .join(' and ')
      .replace('--older-than', 'a shorter $&');
    const why = `${guards.map(({ label }) => label).join(', ')}${flags ? `; to remove, use ${flags}` : ''}`;
    counts.set(why, (counts.get(why) ?? 0) + 1);
  }
  return Array.from(counts, ([why, count]) => `kept ${plural(count, 'object')}: ${why}`);
}

/** Prints the failures and the summary. The first failure gives the status. */
export function summarise(outcomes: Outcome[]): number {
  const failures = outcomes.flatMap(({ failure }) => failure ?? []);
  const withAction = (action: Outcome['action']) =>
    outcomes.filter((outcome) => outcome.action === action);
  const [removed, planned] = [withAction('removed'), withAction('would-remove')];
  for (const line of [...failures.map(({ message }) => message), ...keptLines(outcomes)])
    notice(line);
  if (removed.length > 0) notice(`removed and freed ${describeAmount(removed)}`);
  else if (planned.length > 0) notice(`would remove ${describeAmount(planned)}`);
  else notice(failures.length > 0 ? 'nothing was removed' : 'nothing to remove');
  return failures[0]?.status ?? Exit.ok;
}
