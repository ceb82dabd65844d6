import { Exit } from '../base/errors';
import { compare, INT_MAX } from '../base/numbers';
import type { IpcObject } from '../base/objects';
import { isTerminal, STDOUT } from '../base/stdio';
import { defineCommand, exits, flag, repeated, value } from '../cli/declaration';
import { FILTER_OPTIONS, KIND_ARGUMENT, select } from '../cli/filter-options';
import { durationOption, jsonFlag, reportGap } from '../cli/shared-options';
import { integerFrom, oneOf } from '../input/units';
import { refOf } from '../ipc/refs';
import { FORMATS, printLines, printRows, streamRows, type Format } from '../output/formats';
import {
  BASIC_COLUMNS,
  isJudged,
  objectColumns,
  pickColumns,
  type ObjectColumn,
} from '../output/object-columns';
import { Inspector } from '../usage/inspector';
import { STATES, undecided, type Verdict } from '../usage/state';

const TABLE_COLUMNS = [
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
/** These make room for columns that were asked for. */
const DROPPABLE = ['mode', 'key', 'nsems', 'attached', 'messages'];
const DECLARED = objectColumns(() => undecided(''));
const NAMES = DECLARED.map(({ name }) => name);

/** A list that starts with `+` adds to the defaults. */
function columnNames(lists: string[], format: Format): { defaults: string[]; asked: string[] } {
  const asked = lists.flatMap((list) => list.split(',')).map((name) => name.replace(/^\+/, ''));
  const defaults = format === 'table' ? TABLE_COLUMNS : BASIC_COLUMNS.map(({ name }) => name);
  return { defaults: lists[0]?.startsWith('+') === false ? [] : defaults, asked };
}

/** What does not apply goes last, in either direction. */
function sorted(objects: IpcObject[], column: ObjectColumn, descending: boolean): IpcObject[] {
  // Refs go by kind and then by number, so that shm:9 comes before shm:10.
  const keyOf = (object: IpcObject) =>
    column.name === 'ref' && object.family === 'sysv'
      ? `${object.kind}: ${String(object.id).padStart(10)}`
      : column.get(object);
  return objects
    .map((object) => ({ object, key: keyOf(object) as string | number | bigint | undefined }))
    .sort(({ key: a }, { key: b }) => {
      if (a === undefined || b === undefined)
        return Number(a === undefined) - Number(b === undefined);
      return descending ? compare(b, a) : compare(a, b);
    })
    .map(({ object }) => object);
}

function involves(inspector: Inspector, object: IpcObject, pid: number): boolean {
  const { holders, recorded } = inspector.evidence(object);
  return (
    holders.some(({ process }) => process.pid === pid) ||
    recorded.some((each) => each.pid === pid && each.fate !== 'reused')
  );
}

export default defineCommand({
  name: 'ls',
  summary: 'List objects of both families',
  description: ['All filters must match. Nothing is cut short when the output is piped.'],
  args: [KIND_ARGUMENT],
  glossary: { title: 'Columns', entries: DECLARED.map(({ name, help }) => [name, help]) },
  options: {
    ...FILTER_OPTIONS,
    olderThan: value(
      '--older-than <DURATION>',
      'only those idle for at least this long',
      durationOption,
    ),
    state: repeated(
      '--state <STATE>',
      'only those that are in-use, orphaned or unknown',
      oneOf(STATES),
      { complete: STATES },
    ),
    pid: value(
      '--pid <PID>',
      'only those that this process holds, waits on, made or used last',
      integerFrom(1, INT_MAX),
      { complete: 'pid' },
    ),
    output: repeated(
      '-o, --output <COL,...>',
      'the columns, for every format; +COL adds to the usual ones',
      (text) => text,
      { complete: NAMES },
    ),
    sort: value('--sort <[-]COL>', 'sort by a column; with a minus, descending', (text) => text, {
      complete: NAMES,
    }),
    bytes: flag('--bytes', 'give sizes in a table in bytes'),
    noHeadings: flag('--no-headings', 'leave out the headings'),
    quiet: flag('-q, --quiet', 'print only refs, a line each'),
    json: jsonFlag('an array'),
    format: value('--format <FORMAT>', FORMATS.join(', '), oneOf(FORMATS), { complete: FORMATS }),
  },
  exclusive: [
    ['quiet', 'json', 'format'],
    ['quiet', 'output'],
  ],
  examples: [
    [
      'ipckit ls shm --sort -bytes -o +state,reason',
      'The largest segments first, and who uses them',
    ],
    [
      'ipckit ls sem --owner www-data -q | ipckit rm -',
      "Remove one user's semaphores, in use or not",
    ],
  ],
  exits: exits(),
  async run({ args, options }) {
    const verdicts = new Map<IpcObject, Verdict>();
    function judge(object: IpcObject): Verdict {
      let verdict = verdicts.get(object);
      if (!verdict) verdicts.set(object, (verdict = inspector.judge(object)));
      return verdict;
    }
    const available = objectColumns(judge);
    const format = options.json ? 'json' : (options.format ?? 'table');
    const { defaults, asked } = columnNames(options.output, format);
    const askedColumns = pickColumns(available, asked);
    const [sortColumn] = pickColumns(
      available,
      options.sort === undefined ? [] : [options.sort.replace(/^[+-]/, '')],
    );

    const { pid, state, program } = options;
    const selection = select(args, options, { olderThan: options.olderThan });
    const needsProcesses =
      pid !== undefined || state.length + program.length > 0 || askedColumns.some(isJudged);
    if (format !== 'table' && !sortColumn && !needsProcesses) {
      // Keeping tens of thousands of records takes longer than printing them.
      const columns = Array.from(new Set([...pickColumns(available, defaults), ...askedColumns]));
      streamRows(selection.source, columns, format, options);
      return Exit.ok;
    }

    const { objects: listed, everything } = selection.list();
    const inspector = new Inspector(listed, {
      everything,
      ignoredProcesses: options.ignoreProcess,
    });
    let objects = listed.filter((object) => inspector.isOfProgram(object, program));
    if (pid !== undefined) objects = objects.filter((object) => involves(inspector, object, pid));
    if (state.length > 0) objects = objects.filter((object) => state.includes(judge(object).state));
    if (sortColumn) objects = sorted(objects, sortColumn, options.sort?.startsWith('-') ?? false);

    // A terminal is short of room, so there the usual columns appear only if they say something.
    const dropsEmpty = format === 'table' && objects.length > 0 && isTerminal(STDOUT);
    const usual = pickColumns(available, defaults).filter(
      ({ get }) => !dropsEmpty || objects.some((object) => get(object) !== undefined),
    );
    const droppable =
      asked.length === 0
        ? []
        : DROPPABLE.filter((name) => !askedColumns.some((column) => column.name === name));
    if (options.quiet) printLines(objects.map(refOf));
    else
      await printRows(objects, Array.from(new Set([...usual, ...askedColumns])), format, {
        ...options,
        droppable,
      });
    reportGap(inspector);
    return Exit.ok;
  },
});
