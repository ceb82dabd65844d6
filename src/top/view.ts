// One frame of `top`, as lines.
import { stripVTControlCharacters } from 'node:util';
import { sum } from '../base/numbers';
import { KINDS, type IpcObject, type Kind } from '../base/objects';
import { fillOf } from '../ipc/contents';
import { refOf } from '../ipc/refs';
import type { Appearance } from '../output/appearance';
import { withValues, type Column } from '../output/column';
import { pickColumns } from '../output/object-columns';
import { shortHolders } from '../output/process-columns';
import { longestInlineRef, tableLines } from '../output/table';
import type { Holder } from '../processes/holdings';
import { headerLines } from './header';
import type { Model } from './model';

export interface Frame {
  lines: string[];
  /** The line of the selected object. */
  cursorLine: number;
  /** How many objects are in view. */
  rows: number;
}

/** Where the user is in the list. Drawing scrolls the panes so that the selection is in view. */
export interface Position {
  selected: IpcObject | undefined;
  scroll: Record<Kind, number>;
}

const TITLES = { msg: 'Queues', sem: 'Semaphores', shm: 'Segments' };
const BARS = '▁▂▃▄▅▆▇█';
const DROPPABLE = [
  'key',
  'nsems',
  'lastActive',
  'owner',
  'holders',
  'trend',
  'waiters',
  'program',
  'messages',
];

function sparkline(depths: number[] | undefined): string | undefined {
  if (!depths) return undefined;
  const lowest = Math.min(...depths);
  const range = Math.max(...depths) - lowest || 1;
  const change = (depths.at(-1) ?? 0) - (depths.at(-2) ?? depths.at(-1) ?? 0);
  const bars = depths
    .map((depth) => BARS.charAt(Math.ceil(((depth - lowest) / range) * (BARS.length - 1))))
    .join('');
  return change === 0 ? bars : `${bars} ${change > 0 ? '+' : ''}${change}`;
}

function columnsOf(kind: Kind, model: Model): Column<IpcObject>[] {
  const named = (...names: string[]) => pickColumns(model.columns, names);
  const processes = (name: string, find: (object: IpcObject) => Holder[]): Column<IpcObject> => ({
    name,
    type: 'text',
    fit: 'cut',
    get: (object) => shortHolders(find(object)) || undefined,
    tone: () => (name === 'waiters' ? 'warning' : undefined),
  });
  const start = named('ref', 'key', 'owner', 'program', 'state');
  const waiters = processes('waiters', (object) => model.waitersOf(object));
  if (kind === 'sem') return [...start, ...named('nsems', 'value', 'lastActive'), waiters];
  if (kind === 'shm')
    return [
      ...start,
      ...named('bytes', 'lastActive'),
      processes('holders', (object) => model.inspector.holdersOf(object)),
    ];
  const fill: Column<IpcObject> = {
    name: 'fill',
    type: 'number',
    get: (queue) => fillOf(queue)?.toString().concat('%'),
    tone: (queue) => ((fillOf(queue) ?? 0) >= 80 ? 'warning' : undefined),
  };
  const trend: Column<IpcObject> = {
    name: 'trend',
    type: 'text',
    get: (queue) => sparkline(model.trendOf(queue)),
  };
  return [...start, ...named('messages'), fill, ...named('lastActive'), trend, waiters];
}

/** Deals the free lines out in turn, so that a short pane leaves its share to the others. */
function shareOut(wanted: number[], lines: number): number[] {
  const given = wanted.map(() => 0);
  let left = Math.min(lines, Number(sum(wanted)));
  for (let at = 0; left > 0; at = (at + 1) % wanted.length) {
    const has = given[at] ?? 0;
    if (has < (wanted[at] ?? 0)) [given[at], left] = [has + 1, left - 1];
  }
  return given;
}

/** A pane's headings and rows. A long ref takes two lines, so fewer rows may fit than were given. */
function paneLines(
  kind: Kind,
  model: Model,
  appearance: Appearance,
  room: number,
  position: Position,
) {
  const all = model.panes()[kind];
  const selected = position.selected?.kind === kind ? all.indexOf(position.selected) : -1;
  for (let count = room; ; count--) {
    let first = Math.max(0, Math.min(position.scroll[kind], all.length - count));
    if (selected >= 0) first = Math.min(selected, Math.max(first, selected - count + 1));
    const shown = all.slice(first, first + count);
    const title = `${TITLES[kind]} (${shown.length < all.length ? `${shown.length} of ` : ''}${all.length})`;
    if (shown.length === 0) return { lines: [appearance.paint(title, 'strong')], rows: 0 };
    const usual = columnsOf(kind, model);
    const columns = appearance.width === undefined ? usual : withValues(usual, shown);
    const style = { droppable: DROPPABLE, compact: true, title };
    const lines = Array.from(tableLines(shown, columns, appearance, style));
    if (lines.length > room + 1 && count > 1) continue;
    position.scroll[kind] = first;
    return { lines: lines.slice(0, room + 1), rows: shown.length };
  }
}

export function drawFrame(
  model: Model,
  appearance: Appearance,
  height: number,
  position?: Position,
): Frame {
  const at = position ?? { selected: undefined, scroll: { msg: 0, sem: 0, shm: 0 } };
  const frame = { lines: headerLines(model, appearance, height), cursorLine: -1, rows: 0 };
  const panes = model.panes();
  const kinds = KINDS.filter((kind) => panes[kind].length > 0 || height >= 20);
  // An object with a long ref may need a second line.
  const wanted = kinds.map(
    (kind) =>
      panes[kind].length +
      panes[kind]
        .slice(0, height)
        .filter((each) => refOf(each).length > longestInlineRef(appearance.width ?? Infinity))
        .length,
  );
  const room = shareOut(wanted, height - frame.lines.length - kinds.length);
  kinds.forEach((kind, index) => {
    const { lines, rows } = paneLines(kind, model, appearance, room[index] ?? 0, at);
    frame.lines.push(...lines);
    frame.rows += rows;
  });
  const ref = at.selected && refOf(at.selected);
  frame.cursorLine = frame.lines.findIndex(
    (line) => stripVTControlCharacters(line).split(' ')[0] === ref,
  );
  return frame;
}
