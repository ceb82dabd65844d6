// Everything that can be shown about an object. To add a column, add an entry here.
import { usageError } from '../base/errors';
import { formatMode } from '../base/format';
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
import { bytesOf, capacityOf, messagesOf, queueStatus } from '../ipc/contents';
import { formatKey, refOf } from '../ipc/refs';
import type { State, Verdict } from '../usage/state';
import type { Tone } from './appearance';
import type { Column, Value } from './column';

export type ObjectColumn = Column<IpcObject> & { help: string };
export type Judge = (object: IpcObject) => Verdict;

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
    fit: 'wrap',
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
  field('attached', 'number', 'attachments of a System V segment', 'att'),
  field('changed', 'time', 'when it was made or its settings were changed'),
  {
    name: 'lastActive',
    type: 'time',
    help: 'the latest time that the kernel recorded',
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
  { name: 'maxBytes', type: 'size', help: 'what a System V queue holds at once', get: capacityOf },
  {
    name: 'maxMessages',
    type: 'number',
    help: 'what a POSIX queue holds at once',
    get: (object) => shapeOf(object)?.maxMessages,
  },
  {
    name: 'messageSize',
    type: 'size',
    help: 'the longest message of a POSIX queue',
    get: (object) => shapeOf(object)?.messageSize,
  },
  pidField('creatorPid', 'who made the segment'),
  pidField('lastPid', 'who last attached or detached it'),
  pidField('sendPid', 'who last sent'),
  pidField('receivePid', 'who last received'),
  field('lastAttached', 'time', 'the last attach'),
  field('lastDetached', 'time', 'the last detach'),
  field('lastSent', 'time', 'the last send'),
  field('lastReceived', 'time', 'the last receive'),
  field('lastOp', 'time', 'the last semaphore operation'),
  field('inode', 'number', 'inode of a POSIX object'),
];

/** `judge` is called only if `state` or `reason` is shown. */
export function objectColumns(judge: Judge): ObjectColumn[] {
  return [
    ...BASIC_COLUMNS,
    ...FURTHER_COLUMNS,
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
      help: 'the evidence for the state',
      get: (object) => judge(object).reason,
      fit: 'wrap',
    },
    {
      name: 'program',
      type: 'text',
      help: 'the software that it belongs to: a known program, or else a live holder or last user',
      get: (object) => judge(object).program,
      fit: 'cut',
    },
  ];
}

/** Whether the column calls `judge`. */
export function isJudged(column: ObjectColumn): boolean {
  return !BASIC_COLUMNS.includes(column) && !FURTHER_COLUMNS.includes(column);
}

export function pickColumns(columns: ObjectColumn[], names: string[]): ObjectColumn[] {
  const picked = names.map((name) => {
    const column = columns.find((each) => each.name.toLowerCase() === name.trim().toLowerCase());
    if (column) return column;
    throw usageError(
      `there is no column ${quote(name)}; there are ${columns.map((each) => each.name).join(', ')}`,
    );
  });
  return Array.from(new Set(picked));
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
