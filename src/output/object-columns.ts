// Everything that can be shown about an object. To add a column, add an entry here.
import { unique } from '../base/collections';
import { usageError } from '../base/errors';
import { formatMode } from '../base/format';
import { memoised } from '../base/memoised';
import {
  lastActive,
  PERMISSION_BITS,
  SHM_DEST,
  SHM_LOCKED,
  type IpcObject,
  type PosixObject,
  type SysvQueue,
  type SysvSegment,
  type SysvSet,
} from '../base/objects';
import { quote } from '../base/text';
import { groupName, userName } from '../host/accounts';
import { bytesOf, capacityOf, fillOf, messagesOf, notifyPidOf, queueStatus } from '../ipc/contents';
import { formatKey, refOf } from '../ipc/refs';
import { loneValueOf } from '../ipc/sem/semaphore';
import type { Inspector } from '../processes/inspector';
import { pageSizes } from '../processes/page-size';
import { named, type State, type Verdict } from '../verdict/state';
import type { Tone } from './appearance';
import type { Column, Value } from './column';
import { MAKER_COLUMNS } from './history-columns';
import { shortenCommands } from './short-commands';

export type ObjectColumn = Column<IpcObject> & { help: string };

export const STATE_TONES: Record<State, Tone> = {
  'in-use': 'good',
  orphaned: 'bad',
  unknown: 'warning',
};

type Field = keyof SysvQueue | keyof SysvSet | keyof SysvSegment | keyof PosixObject;

/** A column for a field that only some sorts of record have. */
function field(
  name: Field,
  type: ObjectColumn['type'],
  help: string,
  heading?: string,
): ObjectColumn {
  return {
    name,
    type,
    help,
    heading,
    get: (object) => (object as Partial<Record<Field, Value>>)[name],
  };
}

/** The kernel's 0 is no PID. */
function pidField(name: Field, help: string): ObjectColumn {
  const column = field(name, 'number', help);
  return { ...column, get: (object) => column.get(object) || undefined };
}

function statusOf(object: IpcObject): string | undefined {
  if (object.family !== 'sysv' || object.kind !== 'shm') return undefined;
  const flags = [object.mode & SHM_DEST ? 'dest' : '', object.mode & SHM_LOCKED ? 'locked' : ''];
  return flags.filter(Boolean).join(',') || undefined;
}

const shapeOf = (object: IpcObject) =>
  object.family === 'posix' && object.kind === 'msg' ? queueStatus(object) : undefined;

/** What every record in JSON has. */
export const BASIC_COLUMNS: ObjectColumn[] = [
  {
    name: 'ref',
    type: 'text',
    help: 'the name to pass to other commands',
    get: refOf,
    fit: 'whole',
    tone: () => 'accent',
  },
  field('kind', 'text', 'msg, sem or shm'),
  field('family', 'text', 'sysv or posix'),
  field('id', 'number', 'System V id'),
  {
    name: 'key',
    type: 'text',
    help: 'System V key',
    get: (object) => (object.family === 'sysv' ? formatKey(object.key) : undefined),
  },
  { ...field('name', 'text', 'POSIX name'), fit: 'wrap' },
  field('uid', 'number', "the owner's uid"),
  field('gid', 'number', "the owner's gid"),
  {
    name: 'owner',
    type: 'text',
    help: "the owner's name, or uid",
    get: ({ uid }) => userName(uid),
    fit: 'cut',
  },
  {
    name: 'group',
    type: 'text',
    help: "the group's name, or gid",
    get: ({ gid }) => groupName(gid),
    fit: 'cut',
  },
  {
    name: 'mode',
    type: 'text',
    help: 'permissions in octal',
    get: ({ family, mode }) => formatMode(family === 'sysv' ? mode & PERMISSION_BITS : mode),
  },
  { name: 'bytes', type: 'size', help: "a segment's size, or the bytes queued", get: bytesOf },
  { name: 'messages', type: 'number', help: 'messages queued', heading: 'msgs', get: messagesOf },
  {
    name: 'nsems',
    type: 'number',
    help: 'semaphores in the set',
    heading: 'sems',
    get: (object) =>
      object.kind !== 'sem' ? undefined : object.family === 'sysv' ? object.nsems : 1,
  },
  field('attached', 'number', 'how often a System V segment is attached', 'att'),
  field('changed', 'time', 'when it was made or its settings were changed'),
  {
    name: 'lastActive',
    type: 'time',
    help: 'when it was last used, as far as the kernel recorded; a terminal shows how long ago that was',
    heading: 'idle',
    get: lastActive,
  },
];

const FURTHER_COLUMNS: ObjectColumn[] = [
  field('cuid', 'number', "the creator's uid"),
  field('cgid', 'number', "the creator's gid"),
  {
    name: 'status',
    type: 'text',
    help: 'dest (marked for removal), locked, or both',
    get: statusOf,
  },
  field('resident', 'size', 'bytes in memory'),
  field('swapped', 'size', 'bytes in swap'),
  {
    name: 'maxBytes',
    type: 'size',
    help: 'the most bytes that a System V queue can hold',
    get: capacityOf,
  },
  {
    name: 'maxMessages',
    type: 'number',
    help: 'the most messages that a POSIX queue can hold',
    get: (object) => shapeOf(object)?.maxMessages,
  },
  {
    name: 'messageSize',
    type: 'size',
    help: 'the longest message that a POSIX queue takes',
    get: (object) => shapeOf(object)?.messageSize,
  },
  pidField('creatorPid', 'the process that made the segment'),
  pidField('lastPid', 'the process that last attached or detached it'),
  pidField('sendPid', 'the process that last sent a message'),
  pidField('receivePid', 'the process that last received a message'),
  field('lastAttached', 'time', 'when it was last attached'),
  field('lastDetached', 'time', 'when it was last detached'),
  field('lastSent', 'time', 'when a message was last sent'),
  field('lastReceived', 'time', 'when a message was last received'),
  field('lastOp', 'time', 'when a semaphore operation was last made'),
  { name: 'fill', type: 'number', help: 'how full a queue is, in percent', get: fillOf },
  {
    name: 'cuser',
    type: 'text',
    help: "the creator's name, or uid",
    get: (object) => ('cuid' in object ? userName(object.cuid) : undefined),
  },
  {
    name: 'cgroup',
    type: 'text',
    help: "the name of the creator's group, or its gid",
    get: (object) => ('cgid' in object ? groupName(object.cgid) : undefined),
  },
  field('inode', 'number', 'inode of a POSIX object'),
  ...MAKER_COLUMNS,
];

/** What takes a look at the processes. Each is called only if its column is shown. */
export interface Inspection {
  judge: (object: IpcObject) => Verdict;
  pageSize: (object: IpcObject) => number | undefined;
  value: (object: IpcObject) => number | undefined;
  creatorCommand: (object: IpcObject) => string | undefined;
  notifyPid: (object: IpcObject) => number | undefined;
}

export function inspectionBy(inspector: () => Inspector): Inspection {
  return {
    judge: memoised((object: IpcObject) => inspector().judge(object)),
    pageSize: pageSizes((object) => inspector().holdersOf(object)),
    // Reading a POSIX semaphore means opening its file.
    value: (object) =>
      object.kind !== 'sem' || inspector().isLeased(object) ? undefined : loneValueOf(object),
    // Asking stamps the queue's file, and only a process that has it open can be registered.
    notifyPid(object) {
      if (object.family !== 'posix' || object.kind !== 'msg') return undefined;
      const { survey } = inspector();
      const mayBeOpen = survey.holdersOf(object).length > 0 || survey.hasUnseenHolders;
      return mayBeOpen ? notifyPidOf(object) : undefined;
    },
    creatorCommand(object) {
      if (object.family !== 'sysv' || object.kind !== 'shm') return undefined;
      return inspector().survey.table.liveSince(object.creatorPid, object.changed)?.command;
    },
  };
}

/** The rule that gave the state, and who could still need the object. */
export function decisionColumns<Row>(verdictOf: (row: Row) => Verdict) {
  const usersOf = (row: Row) => verdictOf(row).possibleUsers;
  const columns: (Column<Row> & { help: string })[] = [
    {
      name: 'rule',
      type: 'text',
      help: 'the name of the rule that decided the state',
      get: (row) => verdictOf(row).rule,
    },
    {
      name: 'possibleUsers',
      type: 'text',
      help: 'the live processes that could still need it, one for each program',
      get: (row) => usersOf(row).map(named).join(', ') || undefined,
      data: (row) => usersOf(row).map(({ pid, name, why }) => ({ pid, name, why })),
      fit: 'wrap',
    },
  ];
  return columns;
}

export function objectColumns({
  judge,
  pageSize,
  value,
  creatorCommand,
  notifyPid,
}: Inspection): ObjectColumn[] {
  return [
    ...BASIC_COLUMNS,
    ...FURTHER_COLUMNS,
    {
      name: 'notifyPid',
      type: 'number',
      help: 'the process that is registered with mq_notify on a POSIX queue',
      get: notifyPid,
    },
    {
      name: 'state',
      type: 'text',
      help: 'in-use, orphaned or unknown',
      get: (object) => judge(object).state,
      tone: (object) => STATE_TONES[judge(object).state],
    },
    {
      name: 'reason',
      type: 'text',
      help: 'why it has that state',
      get: (object) => judge(object).reason,
      fit: 'wrap',
    },
    ...decisionColumns(judge),
    {
      name: 'program',
      type: 'text',
      help: 'the software that it belongs to: a known program, or else a live holder or last user',
      get: (object) => judge(object).program,
      fit: 'cut',
    },
    {
      name: 'pageSize',
      type: 'size',
      help: "the size of a segment's pages, which shows whether they are huge ones",
      get: pageSize,
    },
    {
      name: 'value',
      type: 'number',
      help: 'the value of a semaphore that is alone in its set',
      get: value,
    },
    {
      name: 'command',
      type: 'text',
      help: 'the command line of the process that made a System V segment, if it still runs',
      get: creatorCommand,
      fit: shortenCommands,
    },
  ];
}

/** Whether the column needs an `Inspection`. */
export function isInspected(column: ObjectColumn): boolean {
  return !BASIC_COLUMNS.includes(column) && !FURTHER_COLUMNS.includes(column);
}

/** The names that lsipc has for our columns. */
const LSIPC_NAMES: Record<string, string | undefined> = {
  size: 'bytes',
  usedbytes: 'bytes',
  perms: 'mode',
  user: 'owner',
  nattch: 'attached',
  ctime: 'changed',
  otime: 'lastOp',
  send: 'lastSent',
  recv: 'lastReceived',
  attach: 'lastAttached',
  detach: 'lastDetached',
  lspid: 'sendPid',
  lrpid: 'receivePid',
  cpid: 'creatorPid',
  lpid: 'lastPid',
};

/** A column can be named by its name, its heading on a terminal, or its name in lsipc. */
export function pickColumns(columns: ObjectColumn[], names: string[]): ObjectColumn[] {
  const picked = names.map((text) => {
    const name = text.trim().toLowerCase();
    const column = columns.find(
      (each) =>
        [each.name.toLowerCase(), each.heading].includes(name) || each.name === LSIPC_NAMES[name],
    );
    if (column) return column;
    throw usageError(
      `there is no column ${quote(text)}; there are ${columns.map((each) => each.name).join(', ')}`,
    );
  });
  return unique(picked);
}

/** Basic columns by name, for rows that each concern an object. */
export function objectFields<Row extends { object: IpcObject }>(...names: string[]): Column<Row>[] {
  return pickColumns(BASIC_COLUMNS, names).map((column) => ({
    ...column,
    data: undefined,
    get: (row) => column.get(row.object),
    tone: (row) => column.tone?.(row.object),
  }));
}
