// Adding up shared memory by program, owner, source or container.
import { groupBy } from '../base/collections';
import { compare, sum, type Integer } from '../base/numbers';
import type { IpcObject } from '../base/objects';
import { programOfProcess } from '../programs/recognise';
import type { MemoryUsage, MemoryUse } from './memory-usage';

export interface MemoryGroup {
  /** Nothing for the rows that have none. */
  name: string | undefined;
  bytes: Integer;
  count: number;
}

/** An object's program is the one that `ls` names. Other memory goes to that of its first holder. */
export function withPrograms(
  usage: MemoryUsage,
  judge: (object: IpcObject) => { program?: string | undefined },
): MemoryUsage {
  const rows = usage.rows.map((row) => {
    const holder = row.holders[0]?.process.name;
    const known = row.object && judge(row.object).program;
    return { ...row, program: known ?? (holder && (programOfProcess(holder)?.name ?? holder)) };
  });
  return { ...usage, rows };
}

/** Largest first. `keyOf` keeps apart groups that have the same name. */
export function groupMemory(
  rows: MemoryUse[],
  nameOf: (row: MemoryUse) => string | undefined,
  keyOf: (row: MemoryUse) => unknown = nameOf,
): MemoryGroup[] {
  return Array.from(groupBy(rows, keyOf).values(), (alike) => ({
    name: alike[0] && nameOf(alike[0]),
    bytes: sum(alike.map(({ bytes }) => bytes)),
    count: alike.length,
  })).sort((a, b) => compare(b.bytes, a.bytes));
}
