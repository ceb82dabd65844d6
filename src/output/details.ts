// One object in full, for `stat` and `top`.
import { Failure } from '../base/errors';
import { formatSize } from '../base/format';
import { lastActive, type IpcObject } from '../base/objects';
import { printable } from '../base/text';
import { localTime } from '../host/local-time';
import { readSemaphores, type Semaphore } from '../ipc/sem/semaphore';
import { haltOf } from '../processes/halt';
import type { Inspector } from '../processes/inspector';
import type { Holder } from '../processes/holdings';
import type { History } from '../verdict/history';
import type { Finding } from '../verdict/state';
import { fold, type Appearance, type Tone } from './appearance';
import { cellOf, recordOf, type Column } from './column';
import { historyAsJson, historyOf, MAKER_COLUMNS, parentsOf, userLines } from './history-columns';
import type { Json } from './json';
import { inspectionBy, objectColumns, STATE_TONES, type ObjectColumn } from './object-columns';
import { COMMAND, HOLDER_FIELDS, howColumn, PID, USER } from './process-columns';
import { tableLines } from './table';

export interface Details {
  object: IpcObject;
  columns: ObjectColumn[];
  holders: Holder[];
  findings: Finding[];
  history: History | undefined;
  /** The name of the process behind a recorded PID, or what became of it. */
  nameOf: (pid: number) => string;
  semaphores?: Semaphore[];
  /** What could not be read. */
  gap?: string;
}

const SEMAPHORE_COLUMNS = (['num', 'value', 'pid', 'ncount', 'zcount'] as const).map(
  (name): Column<Semaphore> => ({
    name,
    type: 'number',
    get: (semaphore) => semaphore[name] ?? undefined,
  }),
);
const LABEL_WIDTH = 14;

/** How a terminal groups the fields. Any other column is in the group that has no list. */
const GROUPS: [title: string, names?: string[]][] = [
  ['', ['ref', 'key', 'name', 'program', 'state', 'rule', 'status']],
  ['Owner', ['owner', 'group', 'mode', 'cuser']],
  ['Contents'],
  [
    'Activity',
    [
      'changed',
      'lastActive',
      'creatorPid',
      'command',
      'lastPid',
      'lastAttached',
      'lastDetached',
      'sendPid',
      'lastSent',
      'receivePid',
      'lastReceived',
      'notifyPid',
      'lastOp',
    ],
  ],
  ['Made by', MAKER_COLUMNS.map(({ name }) => name)],
];
/** The ref, the evidence or another field says these already. */
const REPEATED = [
  'kind',
  'family',
  'id',
  'uid',
  'gid',
  'cuid',
  'cgid',
  'cgroup',
  'reason',
  'possibleUsers',
];
const STATUS_WORDS: Record<string, string | undefined> = {
  dest: 'removed (dest): it goes when the last process detaches',
  locked: 'locked in memory',
};
const VERDICTS = { 'in-use': 'in use', unknown: 'in doubt', orphaned: 'leaked' };

export function gatherDetails(object: IpcObject, inspector: Inspector): Details {
  const { verdict, findings } = inspector.evidence(object);
  const { table } = inspector.survey;
  function nameOf(pid: number): string {
    // Only System V objects keep the PIDs of processes that have ended.
    const found = table.findAsOf(pid, object.family === 'sysv' ? lastActive(object) : Infinity);
    if (typeof found === 'string') return found === 'reused' ? 'gone' : found;
    return [printable(found.name), haltOf(found)].filter(Boolean).join(', ');
  }
  const details = {
    object,
    columns: objectColumns({ ...inspectionBy(() => inspector), judge: () => verdict }),
    holders: inspector.holdersOf(object),
    findings,
    history: historyOf(object),
    nameOf,
  };
  try {
    // Reading a POSIX semaphore means opening its file.
    const isReadable = object.kind === 'sem' && !inspector.isLeased(object);
    return isReadable ? { ...details, semaphores: readSemaphores(object) } : details;
  } catch (error) {
    if (error instanceof Failure) return { ...details, gap: error.message };
    throw error;
  }
}

export function detailsAsJson(details: Details): Json {
  const { object, columns, holders, semaphores, findings, history } = details;
  return {
    ...recordOf(columns, object),
    semaphores: semaphores ?? null,
    processes: holders.map((holder) => recordOf(HOLDER_FIELDS, holder)),
    evidence: findings.map(({ state, reason, rule }) => ({ state, reason, rule })),
    ...historyAsJson(history),
  };
}

function labelled(
  label: string,
  text: string,
  tone: Tone | undefined,
  appearance: Appearance,
  isWhole = false,
) {
  const room = Math.max(LABEL_WIDTH, (appearance.width ?? Infinity) - LABEL_WIDTH);
  return (isWhole ? [text] : fold(text, room, appearance)).map(
    (line, at) =>
      appearance.paint((at ? '' : `${label}:`).padEnd(LABEL_WIDTH), 'faint') +
      appearance.paint(line, tone),
  );
}

function fieldLines(
  column: ObjectColumn,
  { object, nameOf, history }: Details,
  appearance: Appearance,
): string[] {
  let text = cellOf(column, object, { bytes: true });
  if (text === '-') return [];
  if (appearance.width !== undefined) {
    if (column.type === 'time') text = localTime(Number(column.get(object)));
    if (column.name.endsWith('Pid') && column.name !== 'makerPid')
      text += ` (${nameOf(Number(text))})`;
    if (column.name === 'status')
      text = text.replace(/\w+/g, (flag) => STATUS_WORDS[flag] ?? flag).replace(',', '; ');
    if (column.name === 'fill') text += '%';
    if (column.name === 'owner' && text !== String(object.uid)) text += ` (uid ${object.uid})`;
  }
  if (column.type === 'size' && Number(text) >= 1024) text += ` (${formatSize(Number(text))})`;
  if (column.type === 'time') text += ` (${cellOf(column, object, { ages: true })} ago)`;
  return [
    ...labelled(column.name, text, column.tone?.(object), appearance, column.fit === 'whole'),
    ...(column.name === 'maker' ? parentsOf(history) : []).flatMap((parent) =>
      labelled('makerParent', parent, undefined, appearance),
    ),
  ];
}

function groupedLines(details: Details, appearance: Appearance): string[] {
  const placed = [...REPEATED, ...GROUPS.flatMap(([, names = []]) => names)];
  return GROUPS.flatMap(([title, names]) => {
    const columns = details.columns.filter(({ name }) =>
      names ? names.includes(name) : !placed.includes(name),
    );
    const lines = columns.flatMap((column) => fieldLines(column, details, appearance));
    return title && lines.length > 0 ? ['', appearance.paint(title, 'strong'), ...lines] : lines;
  });
}

function semaphoreLines({ semaphores, nameOf, object }: Details, appearance: Appearance): string[] {
  if (!semaphores) return [];
  if (appearance.width === undefined)
    return ['', ...tableLines(semaphores, SEMAPHORE_COLUMNS, appearance)];
  if (object.family === 'posix') return [];
  const columns: Column<Semaphore>[] = [
    ...SEMAPHORE_COLUMNS.slice(0, 2),
    {
      name: 'last changed by',
      type: 'text',
      get: ({ pid }) => (pid ? `${pid} (${nameOf(pid)})` : undefined),
    },
    { name: 'wait to take', type: 'number', get: ({ ncount }) => ncount ?? 0 },
    { name: 'wait for zero', type: 'number', get: ({ zcount }) => zcount ?? 0 },
  ];
  return ['', ...tableLines(semaphores, columns, appearance)];
}

export function detailLines(details: Details, appearance: Appearance): string[] {
  const { columns, holders, findings } = details;
  const onTerminal = appearance.width !== undefined;
  const holderColumns = [PID, USER, howColumn(onTerminal), COMMAND];
  return [
    ...(onTerminal
      ? groupedLines(details, appearance)
      : columns.flatMap((column) => fieldLines(column, details, appearance))),
    ...semaphoreLines(details, appearance),
    ...(holders.length > 0 ? ['', ...tableLines(holders, holderColumns, appearance)] : []),
    ...userLines(details.history, appearance),
    '',
    appearance.paint('Evidence', 'strong'),
    ...findings.flatMap(({ state, reason }) =>
      labelled(VERDICTS[state], printable(reason), STATE_TONES[state], appearance),
    ),
  ];
}
