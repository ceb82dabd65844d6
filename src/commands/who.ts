import { lstatSync } from 'node:fs';
import { Exit, tolerate } from '../base/errors';
import { isHugePath } from '../base/objects';
import { isTerminal, notice, STDOUT } from '../base/stdio';
import { baseName, fsPath, quote } from '../base/text';
import { ALL_NAMESPACES, reportMissing, tourFor } from '../cli/all-namespaces';
import { defineCommand, exits, flag } from '../cli/declaration';
import { findAll, isTarget, parseAnyNames, withKinds, type AnyName } from '../cli/ref-arguments';
import { anyNameArgument, jsonFlag, pidOption, TABLE_OPTIONS } from '../cli/shared-options';
import { listObjects } from '../ipc/listing';
import { nameOfPath, pathOf } from '../ipc/posix';
import { isUnlinkedLabel, unlinkedLabel } from '../ipc/refs';
import type { Column } from '../output/column';
import { PlacedRows } from '../output/container-columns';
import { printRows } from '../output/formats';
import { COMMAND, HOLDER_FIELDS, howColumn, PID, UID, USER } from '../output/process-columns';
import { findHolds, totalsByProcess, type Hold } from '../processes/hold-rows';

const REF: Column<Hold> = {
  name: 'ref',
  type: 'text',
  fit: 'whole',
  get: ({ ref }) => ref,
  tone: () => 'accent',
};
const BYTES: Column<Hold> = { name: 'bytes', type: 'size', get: ({ bytes }) => bytes() };
const TOTALS: Column<ReturnType<typeof totalsByProcess>[number]>[] = [
  { name: 'count', type: 'number', get: ({ count }) => count },
  { name: 'bytes', type: 'size', get: ({ bytes }) => bytes },
];

/** Turns the path of a file that is removed but still held into its `unlinked:` label. */
function labelIfRemoved(path: string): string {
  const name = nameOfPath(path);
  if (!name || name.kind === 'msg' || tolerate(() => lstatSync(fsPath(pathOf(name))))) return path;
  const isHeld = findHolds([], (each) => baseName(each) === baseName(path)).holds.length > 0;
  return isHeld ? unlinkedLabel({ path }) : path;
}

const namesRemoved = (arg: string, path: string) =>
  arg === unlinkedLabel({ path }) || baseName(arg) === baseName(path);

/** `isWanted` picks the removed files to show. */
function find(given: string[], names: AnyName[]) {
  if (given.length === 0) {
    const { objects, gaps } = listObjects();
    return { objects, gaps, isWanted: () => true, status: Exit.ok };
  }
  const args = given.map(labelIfRemoved);
  // A file that cannot be found may have been removed, and still have holders.
  const { objects, status } = findAll(names.filter(({ text }) => args.includes(text)));
  const isNamed = (path: string) => args.some((arg) => namesRemoved(arg, path));
  const mayBeUnlinked = status === Exit.notFound || args.some(isUnlinkedLabel);
  return { objects, gaps: [], isWanted: mayBeUnlinked ? isNamed : undefined, status };
}

/** With -A, a match in any one container is enough. Each argument that matches leaves `missing`. */
function findInPlace(args: string[], names: AnyName[], missing: Set<string>) {
  const hugeFiles = names.some(({ targets }) =>
    targets.some((it) => 'name' in it && isHugePath(it.name)),
  );
  const listing = listObjects({ folders: true, hugeFiles });
  const objects = listing.objects.filter((object) => {
    const naming = names.filter(({ targets }) => targets.some((each) => isTarget(object, each)));
    for (const { text } of naming) missing.delete(text);
    return naming.length > 0;
  });
  function isWanted(path: string): boolean {
    const naming = args.filter((arg) => namesRemoved(arg, path));
    for (const arg of naming) missing.delete(arg);
    return naming.length > 0;
  }
  return { objects, gaps: listing.gaps, isWanted, status: Exit.ok };
}

export default defineCommand({
  name: 'who',
  summary: 'Show which processes hold objects or wait on them',
  description: [
    "A process holds an object if it has it attached, mapped or open. It waits on it if one of its threads is blocked sending, receiving or taking a semaphore. Only root sees other users' processes.",
    'A file of /dev/shm that was removed, but still takes room because a process holds it, is shown as unlinked:/NAME.',
    "The kernel does not record who has taken a semaphore. 'ipckit stat' shows the last process that changed each semaphore of a System V set.",
  ],
  args: [anyNameArgument('[REF...]')],
  options: {
    ...ALL_NAMESPACES,
    pid: pidOption('only what this process holds or waits on'),
    byProcess: flag(
      '--by-process',
      'show one row for each process, with its number of objects and their bytes',
    ),
    ...TABLE_OPTIONS,
    json: jsonFlag('an array of processes'),
  },
  examples: [
    ['ipckit who shm:32769', 'Find out who keeps this segment alive'],
    ['ipckit who --by-process', 'Find out who holds the most'],
  ],
  check: ({ args }) => parseAnyNames(args.filter((arg) => !isUnlinkedLabel(arg))),
  exits: exits('notFound', 'denied'),
  async run({ args, options }, names) {
    const { pid, json, allNamespaces } = options;
    const what = args.length > 0 ? 'that' : 'any object';
    const empty = pid
      ? `PID ${pid} neither holds nor waits on ${what}.`
      : `No process holds or waits on ${what}.`;
    const format = json ? 'json' : 'table';
    const missing = new Set(allNamespaces ? withKinds(args).map(({ text }) => text) : []);
    const found = tourFor(options).visit(() =>
      allNamespaces && args.length > 0 ? findInPlace(args, names, missing) : find(args, names),
    );

    async function show<Row>(
      rowsOf: (holds: Hold[]) => Row[],
      all: Column<Row>[],
      droppable: string[],
    ) {
      const placed = new PlacedRows<Row>(allNamespaces);
      const tour = found.visit(({ objects, gaps, isWanted }, place) => {
        const { holds, gap } = findHolds(objects, isWanted);
        const rows = rowsOf(holds.filter(({ process }) => process.pid === (pid ?? process.pid)));
        return { rows: placed.add(place, rows, all), gaps: [...gaps, gap ?? ''] };
      });
      const rows = tour.values.flatMap((each) => each.rows);
      await printRows(rows, placed.columns(all, format), format, { ...options, empty, droppable });
      reportMissing(tour, ({ gaps }) => gaps);
    }
    if (options.byProcess)
      await show(totalsByProcess, [PID, ...(json ? [UID] : []), USER, ...TOTALS, COMMAND], []);
    else {
      const columns = json
        ? [REF, ...HOLDER_FIELDS]
        : [REF, BYTES, PID, USER, howColumn(isTerminal(STDOUT)), COMMAND];
      await show((holds) => holds, columns, ['bytes', 'nsPid']);
    }
    for (const text of missing) notice(`cannot find ${quote(text)} here or in any container`);
    return missing.size > 0 ? Exit.notFound : (found.values[0]?.status ?? Exit.ok);
  },
});
