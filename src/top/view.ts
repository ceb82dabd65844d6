// One frame of `top`, as lines.
import { KINDS, type IpcObject, type Kind } from '../base/objects';
import { firstFew, plural, printable } from '../base/text';
import type { Limit } from '../capacity/limits';
import type { Appearance } from '../output/appearance';
import type { Column } from '../output/column';
import { gauge, shortAmount, toneOf } from '../output/limits';
import { BASIC_COLUMNS, pickColumns } from '../output/object-columns';
import { tableLines } from '../output/table';
import type { Holder } from '../usage/process-scan';
import type { Model } from './model';

export interface Frame {
  lines: string[];
  /** The objects in view from top to bottom, and the line of each. */
  rows: { object: IpcObject; line: number }[];
}

const TITLES = { msg: 'Queues', sem: 'Semaphores', shm: 'Segments' };
const BARS = '▁▂▃▄▅▆▇█';
const GAUGE_WIDTH = 39;
/** A pane's title and its headings. */
const PANE_OVERHEAD = 2;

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
  const basic = (...names: string[]) =>
    pickColumns(BASIC_COLUMNS, names).map((column) => ({
      ...column,
      fit: column.fit && ('cut' as const),
    }));
  const processes = (name: string, find: (object: IpcObject) => Holder[]): Column<IpcObject> => ({
    name,
    type: 'text',
    fit: 'cut',
    get: (object) =>
      firstFew(
        find(object).map(({ process }) => `${process.pid} ${process.name}`),
        3,
      ),
    tone: () => (name === 'waiters' ? 'warning' : undefined),
  });
  const waiters = processes('waiters', (object) => model.waitersOf(object));
  if (kind === 'sem') return [...basic('ref', 'key', 'owner', 'nsems', 'lastActive'), waiters];
  if (kind === 'shm')
    return [
      ...basic('ref', 'key', 'owner', 'bytes', 'lastActive'),
      processes('holders', (object) => model.inspector.holdersOf(object)),
    ];
  const trend: Column<IpcObject> = {
    name: 'trend',
    type: 'text',
    get: (queue) => sparkline(model.trendOf(queue)),
  };
  return [...basic('ref', 'key', 'owner', 'messages', 'lastActive'), trend, waiters];
}

function gaugeLines(limits: Limit[], appearance: Appearance): string[] {
  const across = Math.max(1, Math.floor(((appearance.width ?? 80) + 1) / (GAUGE_WIDTH + 1)));
  const cells = limits.map((limit) => {
    const name = limit.name.replace('/dev/shm:', '').padEnd(11);
    const used = ` ${shortAmount(limit.used, limit) ?? ''}`.padEnd(GAUGE_WIDTH - 26);
    return name + appearance.paint(gauge(limit, 10) ?? '', toneOf(limit)) + used;
  });
  return Array.from({ length: Math.ceil(cells.length / across) }, (_, line) =>
    cells
      .slice(line * across, (line + 1) * across)
      .join(' ')
      .trimEnd(),
  );
}

/** Deals the free lines out in turn, so that a short pane leaves its share to the others. */
function shareOut(wanted: number[], lines: number): number[] {
  const given = wanted.map(() => 0);
  for (
    let left = Math.min(
        lines,
        wanted.reduce((a, b) => a + b),
      ),
      at = 0;
    left > 0;
    at = (at + 1) % wanted.length
  ) {
    const has = given[at] ?? 0;
    if (has < (wanted[at] ?? 0)) [given[at], left] = [has + 1, left - 1];
  }
  return given;
}

export function drawFrame(model: Model, appearance: Appearance, height: number): Frame {
  const order = `by ${model.sort}${model.reversed ? ', reversed' : ''}`;
  const filter = model.filter ? `, matching '${printable(model.filter)}'` : '';
  const title = `${new Date().toTimeString().slice(0, 8)}  ${plural(model.objects.length, 'object')}, ${order}${filter}`;
  const lines = [
    `${appearance.paint('ipckit top', 'strong')}  ${title}`,
    ...gaugeLines(model.limits, appearance),
    '',
  ];
  const rows: Frame['rows'] = [];
  const panes = model.panes();
  const counts = KINDS.map((kind) => panes[kind].length);
  const room = shareOut(counts, height - lines.length - KINDS.length * PANE_OVERHEAD);

  KINDS.forEach((kind, at) => {
    const shown = panes[kind].slice(0, room[at]);
    const count =
      shown.length < panes[kind].length ? `${shown.length} of ${panes[kind].length}` : shown.length;
    lines.push(appearance.paint(`${TITLES[kind]} (${count})`, 'strong'));
    if (shown.length === 0) return;
    shown.forEach((object, index) => rows.push({ object, line: lines.length + 1 + index }));
    lines.push(
      ...tableLines(
        shown,
        columnsOf(kind, model),
        { ...appearance, frame: undefined },
        { droppable: ['key'] },
      ),
    );
  });
  return { lines, rows };
}
