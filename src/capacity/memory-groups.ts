// Adding up shared memory by program, owner, source or container.
import { groupBy } from '../base/collections';
import { compare, sum, type Integer } from '../base/numbers';
import type { IpcObject } from '../base/objects';
import { programOfProcess } from '../programs/recognise';
import type { MemoryUse } from './memory-usage';

export interface MemoryGroup {
  /** Nothing for the rows that have none. */
  name: string | undefined;
  bytes: Integer;
  count: number;
}

/** As `ls` names an object's. Other memory goes to the program of its first holder. */
export function programOfMemory(
  { object, holders }: MemoryUse,
  judge: (object: IpcObject) => { program?: string | undefined },
): string | undefined {
  const holder = holders[0]?.process.name;
  const known = object && judge(object).program;
  return known ?? (holder && (programOfProcess(holder)?.name ?? holder));
}

/** Largest first. */
export function groupMemory<Row extends MemoryUse>(
  rows: Row[],
  nameOf: (row: Row) => string | undefined,
): MemoryGroup[] {
  return Array.from(groupBy(rows, nameOf), ([name, alike]) => ({
    name,
    bytes: sum(alike.map(({ bytes }) => bytes)),
    count: alike.length,
  })).sort((a, b) => compare(b.bytes, a.bytes));
}
