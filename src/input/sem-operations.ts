// Semaphore operations and values as users type them.
import { usageError } from '../base/errors';
import { quote } from '../base/text';
import { SEMVMX } from '../host/kernel-limits';
import type { Operation } from '../libc/semaphores';
import { integerFrom } from './units';

/** `sem_num` is an unsigned short. */
const parseNum = integerFrom(0, 65535);
const MOST_OPERATIONS = 65536;

/** `3` or `0-23`. */
function parseRange(text: string): number[] {
  const [, first = text, last = first] = /^\s*(\d+)-(\d+)\s*$/.exec(text) ?? [];
  const [from, to] = [parseNum(first), parseNum(last)];
  if (to < from) throw usageError(`the range ${quote(text)} runs backwards`);
  return Array.from({ length: to - from + 1 }, (_, offset) => from + offset);
}

function parseOperation(text: string): Operation[] {
  const [, range = '0', delta, flags = ''] =
    /^(?:(\d+(?:-\d+)?):)?([+-]?\d+)((?:,nowait|,undo){0,2})$/.exec(text.trim().toLowerCase()) ??
    [];
  if (delta === undefined) {
    throw usageError(`${quote(text)} is not an operation such as -1, 2:+1, 0-3:+1 or 1:0,nowait`);
  }
  const step = {
    delta: integerFrom(-SEMVMX, SEMVMX)(delta),
    nowait: flags.includes('nowait'),
    ...(flags.includes('undo') && { undo: true }),
  };
  return parseRange(range).map((num) => ({ num, ...step }));
}

export function parseOperations(words: string[]): Operation[] {
  let count = 0;
  return words.flatMap((word) => {
    const operations = parseOperation(word);
    count += operations.length;
    if (count > MOST_OPERATIONS)
      throw usageError(`there are more than ${MOST_OPERATIONS} operations`);
    return operations;
  });
}

/** One value for all of `count` semaphores, or one for each. */
export function parseValues(words: string[], count: number, most: number): number[] {
  const values = words.map(integerFrom(0, most));
  if (values.length === 1) return Array<number>(count).fill(values[0] ?? 0);
  if (values.length === count) return values;
  throw usageError(
    `${values.length} values were given for a set of ${count}: give one, or one for each`,
  );
}

/** `NUM=VALUE` pairs, in which NUM may be a range. */
export function parseAssignments(words: string[]): Map<number, number> {
  const assignments = new Map<number, number>();
  for (const word of words) {
    const [num, value, ...extra] = word.split('=');
    if (num === undefined || value === undefined || extra.length > 0) {
      throw usageError(`${quote(word)} is not NUM=VALUE; pairs and plain values do not mix`);
    }
    const assigned = integerFrom(0, SEMVMX)(value);
    for (const each of parseRange(num)) {
      if (assignments.has(each)) throw usageError(`semaphore ${each} is given twice`);
      assignments.set(each, assigned);
    }
  }
  return assignments;
}
