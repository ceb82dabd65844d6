// What the record knows of an object, as columns and for `stat`.
import type { IpcObject } from '../base/objects';
import { plural, printable } from '../base/text';
import { userName } from '../host/accounts';
import { openRecord } from '../record-reader/record-view';
import type { History, RecordedProcess } from '../verdict/history';
import type { Appearance } from './appearance';
import { recordOf, withValues, type Column } from './column';
import type { JsonRecord } from './json';
import { shortenCommands } from './short-commands';
import { tableLines } from './table';

export const historyOf = (object: IpcObject) => openRecord()?.historyOf(object);

const endOf = (process?: RecordedProcess) =>
  process?.end === 'unknown' ? undefined : process?.end;

export const MAKER_COLUMNS: (Column<IpcObject> & { help: string })[] = [
  {
    name: 'maker',
    type: 'text',
    help: "from 'ipckit record': the command line of the process that made it",
    get: (object) => historyOf(object)?.maker?.command,
    fit: shortenCommands,
  },
  {
    name: 'makerPid',
    type: 'number',
    help: "from the record: the maker's PID",
    get: (object) => historyOf(object)?.maker?.pid || undefined,
  },
  {
    name: 'made',
    type: 'time',
    help: 'from the record: when it was made',
    get: (object) => historyOf(object)?.made,
  },
  {
    name: 'makerEnd',
    type: 'text',
    help: 'from the record: running, exit N, or the signal that ended the maker',
    get: (object) => endOf(historyOf(object)?.maker),
  },
  {
    name: 'unit',
    type: 'text',
    help: "from the record: the maker's systemd unit, container or Slurm job",
    get: (object) => historyOf(object)?.maker?.unit,
    fit: 'cut',
  },
];

const USER_COLUMNS: Column<RecordedProcess>[] = [
  { name: 'pid', type: 'number', get: ({ pid }) => pid || undefined },
  { name: 'user', type: 'text', get: ({ uid }) => userName(uid), fit: 'cut' },
  { name: 'firstUsed', type: 'time', heading: 'first use', get: ({ firstUsed }) => firstUsed },
  { name: 'end', type: 'text', get: endOf },
  { name: 'unit', type: 'text', get: ({ unit }) => unit, fit: 'cut' },
  { name: 'command', type: 'text', get: ({ command }) => command, fit: shortenCommands },
];
const MOST_USERS_SHOWN = 20;

export function historyAsJson(history: History | undefined): JsonRecord {
  return {
    makerParents: history?.maker?.parents ?? null,
    usedBy: history?.users.map((user) => recordOf(USER_COLUMNS, user)) ?? null,
  };
}

export const parentsOf = (history: History | undefined) =>
  history?.maker?.parents.map(printable) ?? [];

/** A terminal gets only the latest users. */
export function userLines(history: History | undefined, appearance: Appearance): string[] {
  const users = history?.users ?? [];
  if (users.length === 0) return [];
  const shown = appearance.width === undefined ? users : users.slice(-MOST_USERS_SHOWN);
  const columns = withValues(USER_COLUMNS, shown);
  const earlier = users.length - shown.length;
  return [
    '',
    appearance.paint('Used by', 'strong'),
    ...tableLines(shown, columns, appearance),
    ...(earlier > 0 ? [`and ${plural(earlier, 'earlier one')}; --json has them all`] : []),
  ];
}
