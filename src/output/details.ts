// One object in full, for `stat` and `top`.
import { Failure } from '../base/errors';
import { formatSize } from '../base/format';
import type { IpcObject } from '../base/objects';
import { readSemaphores, type Semaphore } from '../ipc/sem/semaphore';
import type { Inspector } from '../usage/inspector';
import type { Holder } from '../usage/process-scan';
import { decide, findingsOf, type Finding } from '../usage/state';
import { fold, type Appearance } from './appearance';
import { cellOf, recordOf, type Column } from './column';
import type { Json } from './json';
import { objectColumns, type ObjectColumn } from './object-columns';
import { COMMAND, HOLDER_FIELDS, HOW, PID, USER } from './process-columns';
import { tableLines } from './table';

export interface Details {
  object: IpcObject;
  columns: ObjectColumn[];
  holders: Holder[];
  findings: Finding[];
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

export function gatherDetails(object: IpcObject, inspector: Inspector): Details {
  const evidence = inspector.evidence(object);
  const verdict = decide(evidence);
  const details = {
    object,
    columns: objectColumns(() => verdict),
    holders: inspector.holdersOf(object),
    findings: findingsOf(evidence),
  };
  try {
    // Reading a POSIX semaphore means opening its file.
    if (object.kind === 'sem' && inspector.isLeased(object)) return details;
    return object.kind === 'sem' ? { ...details, semaphores: readSemaphores(object) } : details;
  } catch (error) {
    if (error instanceof Failure) return { ...details, gap: error.message };
    throw error;
  }
}

export function detailsAsJson({ object, columns, holders, semaphores, findings }: Details): Json {
  return {
    ...recordOf(columns, object),
    semaphores: semaphores ?? null,
    processes: holders.map((holder) => recordOf(HOLDER_FIELDS, holder)),
    evidence: findings.map(({ state, reason }) => ({ state, reason })),
  };
}

function fieldLines(column: ObjectColumn, object: IpcObject, appearance: Appearance): string[] {
  let text = cellOf(column, object, { bytes: true });
  if (text === '-') return [];
  if (column.type === 'size' && Number(text) >= 1024) text += ` (${formatSize(Number(text))})`;
  if (column.type === 'time') text += ` (${cellOf(column, object, { ages: true })} ago)`;
  return fold(
    text,
    Math.max(LABEL_WIDTH, (appearance.width ?? Infinity) - LABEL_WIDTH),
    appearance,
  ).map(
    (line, at) =>
      appearance.paint((at ? '' : `${column.name}:`).padEnd(LABEL_WIDTH), 'faint') +
      appearance.paint(line, column.tone?.(object)),
  );
}

export function detailLines(
  { object, columns, holders, semaphores }: Details,
  appearance: Appearance,
): string[] {
  return [
    ...columns.flatMap((column) => fieldLines(column, object, appearance)),
    ...(semaphores ? ['', ...tableLines(semaphores, SEMAPHORE_COLUMNS, appearance)] : []),
    ...(holders.length > 0
      ? ['', ...tableLines(holders, [PID, USER, HOW, COMMAND], appearance)]
      : []),
  ];
}
