// The columns and the order of a listing.
import { unique } from '../base/collections';
import { compare, type Integer } from '../base/numbers';
import { isMarkedForRemoval, type IpcObject } from '../base/objects';
import { notice, terminalWidth } from '../base/stdio';
import type { PlacedRows } from './container-columns';
import { printRows, type Format } from './formats';
import { BASIC_COLUMNS, pickColumns, type ObjectColumn } from './object-columns';
import type { TableStyle } from './table';

export interface Layout {
  format: Format;
  /** The format's usual columns. Empty if -o replaces them. */
  usual: ObjectColumn[];
  asked: ObjectColumn[];
  order: { column: ObjectColumn; descending: boolean } | undefined;
}

const PIPED = [
  'ref',
  'key',
  'owner',
  'mode',
  'bytes',
  'messages',
  'nsems',
  'attached',
  'lastActive',
];
const ON_TERMINAL = PIPED.toSpliced(PIPED.indexOf('mode'), 0, 'program', 'state');
/** A narrow terminal drops the usual columns in this order. */
const DROPPABLE = [
  'mode',
  'nsems',
  'attached',
  'key',
  'messages',
  'lastActive',
  'owner',
  'bytes',
  'program',
];
/** About what it takes to find the state of an object, and to read each semaphore of a set. */
const MICROSECONDS = { object: 40, semaphore: 8 };

/** A list of names that starts with `+` adds to the usual columns. */
export function chooseLayout(
  available: ObjectColumn[],
  format: Format,
  lists: string[],
  sort?: string,
): Layout {
  const names = lists.flatMap((list) => list.split(',')).map((name) => name.replace(/^\+/, ''));
  const usual =
    format !== 'table'
      ? BASIC_COLUMNS.map(({ name }) => name)
      : terminalWidth()
        ? ON_TERMINAL
        : PIPED;
  const [column] = pickColumns(available, sort === undefined ? [] : [sort.replace(/^[+-]/, '')]);
  // The longer it has been idle, the earlier its time.
  const descending = (sort?.startsWith('-') ?? false) !== /^[+-]?idle$/i.test(sort ?? '');
  return {
    format,
    usual: lists[0]?.startsWith('+') === false ? [] : pickColumns(available, usual),
    asked: pickColumns(available, names),
    order: column && { column, descending },
  };
}

/** The layout for rows of several containers. Named columns are left as they are. */
export function acrossContainers(layout: Layout, placed: PlacedRows<IpcObject>): Layout {
  const { format, usual, asked, order } = layout;
  return {
    format,
    usual: usual.length > 0 ? placed.columns(usual, format) : [],
    asked: asked.map(placed.kept),
    order: order && { ...order, column: placed.kept(order.column) },
  };
}

/** Refs go by kind and then by number, so that shm:9 comes before shm:10. */
export function refOrder(object: IpcObject): string {
  return `${object.kind}:${object.family === 'sysv' ? String(object.id).padStart(11) : object.name}`;
}

/** What does not apply goes last, in either direction. */
function sorted(objects: IpcObject[], { column, descending }: NonNullable<Layout['order']>) {
  const keyOf = column.name === 'ref' ? refOrder : column.get;
  return objects
    .map((object) => ({ object, key: keyOf(object) as string | Integer | undefined }))
    .sort(({ key: a }, { key: b }) => {
      if (a === undefined || b === undefined)
        return Number(a === undefined) - Number(b === undefined);
      return descending ? compare(b, a) : compare(a, b);
    })
    .map(({ object }) => object);
}

export function inOrder(objects: IpcObject[], { order }: Layout): IpcObject[] {
  return order ? sorted(objects, order) : objects;
}

function isSlowToJudge(objects: IpcObject[]): boolean {
  const cost = (object: IpcObject) =>
    MICROSECONDS.object + ('nsems' in object ? object.nsems * MICROSECONDS.semaphore : 0);
  return objects.reduce((total, object) => total + cost(object), 0) > 1e6;
}

/** A terminal is short of room, so there the usual columns appear only if they say something. */
function terminalColumns(objects: IpcObject[], { usual, asked }: Layout): ObjectColumn[] {
  const isSlow =
    usual.length > 0 && !asked.some(({ name }) => name === 'state') && isSlowToJudge(objects);
  if (isSlow)
    notice(
      'state and program are left out, as there are so many objects; -o +state,program adds them',
    );
  return usual.flatMap((column): ObjectColumn | [] => {
    const { name, get } = column;
    if (name === 'state') {
      const stateOf = (object: IpcObject) => [
        isSlow ? '' : get(object),
        isMarkedForRemoval(object) ? 'removed' : '',
      ];
      const marked = {
        ...column,
        get: (object: IpcObject) => stateOf(object).filter(Boolean).join(', '),
      };
      return !isSlow
        ? marked
        : objects.some(isMarkedForRemoval)
          ? { ...marked, tone: undefined }
          : [];
    }
    return (isSlow && name === 'program') || objects.every((object) => get(object) === undefined)
      ? []
      : column;
  });
}

export function columnsOf({ usual, asked }: Layout): ObjectColumn[] {
  return unique([...usual, ...asked]);
}

export function printListing(
  objects: IpcObject[],
  layout: Layout,
  style: TableStyle,
): Promise<void> {
  const { format, asked } = layout;
  if (format !== 'table' || !terminalWidth() || objects.length === 0)
    return printRows(objects, columnsOf(layout), format, style);
  const usual = terminalColumns(objects, layout);
  const isAmong = (columns: ObjectColumn[], name: string) =>
    columns.some((column) => column.name === name);
  const columns = [...usual, ...asked.filter(({ name }) => !isAmong(usual, name))];
  return printRows(objects, columns, format, {
    ...style,
    droppable: DROPPABLE.filter((name) => !isAmong(asked, name)),
  });
}
