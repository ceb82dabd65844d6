import { lstatSync } from 'node:fs';
import { Exit, tolerate } from '../base/errors';
import { isTerminal, notice, STDOUT } from '../base/stdio';
import { baseName, fsPath } from '../base/text';
import { defineCommand, exits, flag } from '../cli/declaration';
import { findAll, parseAnyNames } from '../cli/ref-arguments';
import { anyNameArgument, jsonFlag, pidOption, TABLE_OPTIONS } from '../cli/shared-options';
import { listObjects } from '../ipc/listing';
import { nameOfPath, pathOf } from '../ipc/posix';
import { isUnlinkedLabel, unlinkedLabel } from '../ipc/refs';
import type { Column } from '../output/column';
import { printRows } from '../output/formats';
import { COMMAND, HOLDER_FIELDS, howColumn, PID, UID, USER } from '../output/process-columns';
import { findHolds, totalsByProcess, type Hold } from '../processes/holds';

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

const withoutUnlinked = (args: string[]) => args.filter((arg) => !isUnlinkedLabel(arg));

/** `shm usage` names a removed file by its path. A ref to it is still an object that is missing. */
function labelIfRemoved(path: string): string {
  const name = nameOfPath(path);
  if (!name || name.kind === 'msg' || tolerate(() => lstatSync(fsPath(pathOf(name))))) return path;
  const isHeld = findHolds([], (each) => baseName(each) === baseName(path)).holds.length > 0;
  return isHeld ? unlinkedLabel({ path }) : path;
}

function holdsOf(args: string[]) {
  if (args.length === 0) {
    const { objects, gaps } = listObjects();
    for (const gap of gaps) notice(gap);
    return { ...findHolds(objects, () => true), status: Exit.ok };
  }
  // A file that cannot be found may have been removed, and still have holders.
  const { objects, status } = findAll(withoutUnlinked(args));
  const isNamed = (path: string) =>
    args.some((arg) => arg === unlinkedLabel({ path }) || baseName(arg) === baseName(path));
  const mayBeUnlinked = status === Exit.notFound || args.some(isUnlinkedLabel);
  return { ...findHolds(objects, mayBeUnlinked ? isNamed : undefined), status };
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
  check: ({ args }) => parseAnyNames(withoutUnlinked(args)),
  exits: exits('notFound', 'denied'),
  async run({ args, options }) {
    const { holds: all, gap, status } = holdsOf(args.map(labelIfRemoved));
    const { pid, json } = options;
    const holds = all.filter(({ process }) => process.pid === (pid ?? process.pid));
    const what = args.length > 0 ? 'that' : 'any object';
    const empty = pid
      ? `PID ${pid} neither holds nor waits on ${what}.`
      : `No process holds or waits on ${what}.`;
    const style = { ...options, empty, droppable: ['bytes'] };
    const format = json ? 'json' : 'table';
    if (options.byProcess) {
      await printRows(
        totalsByProcess(holds),
        [PID, ...(json ? [UID] : []), USER, ...TOTALS, COMMAND],
        format,
        { ...style, droppable: [] },
      );
    } else {
      const columns = json
        ? [REF, ...HOLDER_FIELDS]
        : [REF, BYTES, PID, USER, howColumn(isTerminal(STDOUT)), COMMAND];
      await printRows(holds, columns, format, style);
    }
    if (gap) notice(gap);
    return status;
  },
});
