// What `clean` and `run` show on a terminal: what goes, on one screen, and the rest on request.
import { groupBy, unique } from '../base/collections';
import { sum } from '../base/numbers';
import { lastActive } from '../base/objects';
import { plural, printable } from '../base/text';
import { userName } from '../host/accounts';
import { refOf } from '../ipc/refs';
import { fold, type Appearance } from '../output/appearance';
import { withValues, type Column } from '../output/column';
import { containerColumns } from '../output/container-columns';
import { objectFields } from '../output/object-columns';
import { tableLines } from '../output/table';
import { about } from '../processes/containers/tour';
import type { Outcome } from './cleaner';
import { nounOf } from './summary';

export const creatorChain = ({ command, parents }: NonNullable<Outcome['creator']>) =>
  [command, ...parents].join(', started by ');

/** For the headings, the counts of what is kept, and the question. */
const OTHER_LINES = 10;
const LEAST_ROWS = 3;

const ownerOf = ({ object, owner }: Outcome) => owner ?? userName(object.uid);
export const OWNER: Column<Outcome> = { name: 'owner', type: 'text', fit: 'cut', get: ownerOf };
export const WHERE = containerColumns(({ place }: Outcome) => place);

const COLUMNS: Column<Outcome>[] = [
  ...WHERE.slice(0, 1),
  ...objectFields<Outcome>('ref'),
  OWNER,
  { name: 'program', type: 'text', fit: 'cut', get: ({ verdict }) => verdict.program },
  { name: 'size', type: 'size', get: ({ bytes }) => bytes },
  ...objectFields<Outcome>('lastActive'),
  { name: 'reason', type: 'text', fit: 'wrap', get: ({ verdict }) => verdict.brief },
];

const GROUP_COLUMNS: Column<Outcome[]>[] = [
  { name: 'container', type: 'text', fit: 'cut', get: ([first]) => first?.place?.container },
  { name: 'program', type: 'text', fit: 'cut', get: ([first]) => first?.verdict.program },
  {
    name: 'owner',
    type: 'text',
    fit: 'cut',
    get: ([first]) => first && ownerOf(first),
  },
  {
    name: 'objects',
    type: 'text',
    get(group) {
      const [noun, other] = unique(group.map(nounOf));
      return plural(group.length, noun && !other ? noun : 'object');
    },
  },
  {
    name: 'size',
    type: 'size',
    get: (group) => sum(group.map(({ bytes }) => bytes ?? 0)) || undefined,
  },
  {
    name: 'idle',
    type: 'time',
    get: (group) => group.reduce((latest, { object }) => Math.max(latest, lastActive(object)), 0),
  },
  {
    name: 'such as',
    type: 'text',
    // A long ref would need a line of its own.
    get: (group) =>
      group
        .slice(0, 50)
        .map(({ object }) => refOf(object))
        .find((ref) => ref.length <= 26),
    tone: () => 'accent',
  },
];

function groupedLines(leaks: Outcome[], appearance: Appearance, room: number): string[] {
  const byOwner = groupBy(
    leaks,
    ({ object, verdict, place }) => `${place?.nsPid ?? ''} ${object.uid} ${verdict.program ?? ''}`,
  );
  const groups = Array.from(byOwner.values()).sort((a, b) => b.length - a.length);
  const rest = groups.slice(room);
  const style = { compact: true, droppable: ['such as'] };
  return [
    ...tableLines(
      groups.slice(0, room),
      GROUP_COLUMNS.slice(leaks.some(({ place }) => place) ? 0 : 1),
      appearance,
      style,
    ),
    ...(rest.length > 0
      ? [`and ${plural(rest.flat().length, 'object')} in ${plural(rest.length, 'smaller group')}`]
      : []),
    appearance.paint('These are grouped by program and owner; -v lists each one.', 'faint'),
  ];
}

/** The ref, with the reason beside it or under it. */
function explained(outcome: Outcome, why: string, appearance: Appearance): string[] {
  const text = about(outcome.place, why);
  const { width = 80 } = appearance;
  const ref = refOf(outcome.object);
  const painted = appearance.paint(ref, 'accent');
  if (ref.length + 2 + text.length <= width) return [`${painted}  ${printable(text)}`];
  return [painted, ...fold(printable(text), width - 4, appearance).map((line) => `    ${line}`)];
}

export interface Screen {
  height: number;
  /** Lists every object, also those that are kept. */
  verbose: boolean;
  reasonOf: (outcome: Outcome) => string;
}

/** A row for each, or for each group if they would not fit in `room` lines. */
function leakLines(leaks: Outcome[], appearance: Appearance, room: number): string[] {
  if (leaks.length <= room) {
    const columns = withValues(COLUMNS, leaks);
    const style = { compact: true, droppable: ['owner'] };
    const each = Array.from(tableLines(leaks, columns, appearance, style));
    if (each.length <= room + 1) return each;
  }
  return groupedLines(leaks, appearance, room - 2);
}

const HEADINGS = [
  ['would-remove', 'Would remove:'],
  ['removed', 'Removed:'],
  ['failed', 'Could not remove:'],
] as const;

export function screenLines(
  outcomes: Outcome[],
  appearance: Appearance,
  { height, verbose, reasonOf }: Screen,
): string[] {
  const section = (title: string, lines: string[]) =>
    lines.length > 0 ? [appearance.paint(title, 'strong'), ...lines] : [];
  const byAction = groupBy(outcomes, ({ action }) => action);
  const kept = (verbose && byAction.get('kept')) || [];
  const tables = HEADINGS.filter(([action]) => byAction.has(action));
  const room = verbose
    ? Infinity
    : Math.max(LEAST_ROWS, Math.floor((height - OTHER_LINES) / tables.length));
  const makers = outcomes.flatMap((each) =>
    each.creator && each.action !== 'kept'
      ? explained(each, creatorChain(each.creator), appearance)
      : [],
  );
  return [
    ...section(
      'Kept:',
      kept.flatMap((each) => explained(each, reasonOf(each), appearance)),
    ),
    ...tables.flatMap(([action, title]) =>
      section(title, leakLines(byAction.get(action) ?? [], appearance, room)),
    ),
    ...section('Made by:', makers),
  ];
}
