import { Exit } from '../base/errors';
import type { IpcObject } from '../base/objects';
import { ALL_NAMESPACES, reportMissing, tourFor } from '../cli/all-namespaces';
import { defineCommand, exits, flag, repeated, value } from '../cli/declaration';
import { FILTER_OPTIONS, KIND_ARGUMENT } from '../cli/filter-options';
import { select } from '../cli/selection';
import { durationOption, jsonFlag, pidOption, TABLE_OPTIONS } from '../cli/shared-options';
import { oneOf } from '../input/units';
import { refOf } from '../ipc/refs';
import { containerColumns, PlacedRows } from '../output/container-columns';
import { FORMATS, printLines, streamRows } from '../output/formats';
import { inspectionBy, isInspected, objectColumns } from '../output/object-columns';
import {
  acrossContainers,
  chooseLayout,
  columnsOf,
  inOrder,
  printListing,
} from '../output/object-listing';
import { Inspector } from '../processes/inspector';
import { STATES } from '../verdict/state';

const DECLARED = [
  ...objectColumns(inspectionBy(() => new Inspector([]))),
  ...containerColumns<IpcObject>(() => undefined),
];
const NAMES = { list: DECLARED.flatMap(({ name, heading }) => (heading ? [name, heading] : name)) };

export default defineCommand({
  name: 'ls',
  summary: 'List System V and POSIX queues, semaphores and shared memory',
  description: [
    'An object is listed if it passes every filter. A terminal also gets its state and program, and drops the less important columns if it is narrow. When the output is piped, nothing is dropped or cut short.',
    "A column can be named as below, by its heading on the screen, or as in lsipc. 'size' is the same as 'bytes'.",
  ],
  args: [KIND_ARGUMENT],
  glossary: {
    title: 'Columns',
    entries: DECLARED.map(({ name, heading, help }) => [
      heading ? `${name}, ${heading}` : name,
      help,
    ]),
  },
  options: {
    shmems: flag('-m, --shmems', 'only shared memory, as in ipcs'),
    semaphores: flag('-s, --semaphores', 'only semaphores, as in ipcs'),
    ...ALL_NAMESPACES,
    ...FILTER_OPTIONS,
    olderThan: value(
      '--older-than <DURATION>',
      'only objects that have been idle for at least this long',
      durationOption,
    ),
    state: repeated(
      '--state <STATE>',
      'only objects that are in-use, orphaned or unknown',
      oneOf(STATES),
      { complete: STATES },
    ),
    pid: pidOption('only objects that this process holds, waits on, made or used last'),
    long: flag('-l, --long', 'add the columns state, program and reason'),
    output: repeated(
      '-o, --output <COL,...>',
      'the columns to show, in any format; +COL adds to the usual ones',
      (text) => text,
      { complete: NAMES },
    ),
    sort: value(
      '--sort <[-]COL>',
      'sort by a column; with a minus, largest first',
      (text) => text,
      { complete: NAMES },
    ),
    ...TABLE_OPTIONS,
    quiet: flag('-q, --quiet', 'print only the refs, one to a line'),
    json: jsonFlag('an array of objects'),
    format: value('--format <FORMAT>', FORMATS.join(', '), oneOf(FORMATS), { complete: FORMATS }),
  },
  exclusive: [
    ['quiet', 'json', 'format'],
    ['quiet', 'output'],
    ['quiet', 'long'],
    // A ref alone would be taken for one of our own objects.
    ['quiet', 'allNamespaces'],
  ],
  examples: [
    ['ipckit ls shm --sort -size -l', 'List the largest segments first, and say who uses them'],
    [
      'ipckit ls sem --owner www-data -q | ipckit rm -',
      "Remove one user's semaphores, whether or not they are in use",
    ],
    ['ipckit ls -A --state orphaned', 'List the leaks of the host and of every container'],
  ],
  exits: exits(),
  check({ args, options }) {
    const kinds = [
      ...args,
      ...(options.shmems ? ['shm'] : []),
      ...(options.semaphores ? ['sem'] : []),
    ];
    const selection = select(kinds, options, () => ({ olderThan: options.olderThan }));
    const inView = { inspector: new Inspector([]) };
    const inspection = inspectionBy(() => inView.inspector);
    const placed = new PlacedRows<IpcObject>(options.allNamespaces);
    const format = options.json ? 'json' : (options.format ?? 'table');
    const lists = [...options.output, ...(options.long ? ['+state,program,reason'] : [])];
    const available = [...objectColumns(inspection), ...placed.where];
    const layout = chooseLayout(available, format, lists, options.sort);
    return { selection, inView, inspection, placed, format, layout };
  },
  async run({ options }, { selection, inView, inspection, placed, format, layout }) {
    const { pid, state, program } = options;
    const needsProcesses =
      pid !== undefined || state.length + program.length > 0 || layout.asked.some(isInspected);
    if (format !== 'table' && !layout.order && !needsProcesses && !options.allNamespaces) {
      // Keeping tens of thousands of records takes longer than printing them.
      streamRows(selection.source, columnsOf(layout), format, options);
      return Exit.ok;
    }
    const shown = [...columnsOf(layout), ...(layout.order ? [layout.order.column] : [])];
    const tour = selection.listEach(tourFor(options)).visit(({ objects, everything }, place) => {
      const inspector = new Inspector(objects, {
        everything,
        ignoredProcesses: options.ignoreProcess,
        listsUsers: shown.some(({ name }) => name === 'possibleUsers'),
      });
      inView.inspector = inspector;
      const passing = objects.filter(
        (object) =>
          inspector.isOfProgram(object, program) &&
          (pid === undefined || inspector.involves(object, pid)) &&
          (state.length === 0 || state.includes(inspection.judge(object).state)),
      );
      return { inspector, rows: placed.add(place, passing, shown) };
    });
    const printed = options.allNamespaces ? acrossContainers(layout, placed) : layout;
    const rows = tour.values.flatMap((each) => each.rows);
    const objects = inOrder(rows, printed);
    if (options.quiet) printLines(objects.map(refOf));
    else await printListing(objects, printed, { ...options, empty: 'There are no such objects.' });
    reportMissing(tour, ({ inspector }) => inspector.gap());
    return Exit.ok;
  },
});
