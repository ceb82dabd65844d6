// Semaphore operations and values as users type them.
import { usageError } from '../base/errors';
import { quote } from '../base/text';
import { SEMVMX } from '../host/kernel-limits';
import type { Operation } from '../libc/semaphores';
import { integerFrom } from './units';

/** `sem_num` is an unsigned short. */
const parseNum = integerFrom(0, 65535);
const MOST_OPERATIONS = 65536;

function parseOperation(text: string): Operation[] {
  const [, first = '0', last = first, delta, nowait] =
    /^(?:(\d+)(?:-(\d+))?:)?([+-]?\d+)(,nowait)?$/i.exec(text.trim()) ?? [];
  if (delta === undefined) {
    throw usageError(`${quote(text)} is not an operation such as -1, 2:+1, 0-3:+1 or 1:0,nowait`);
  }
  const [from, to] = [parseNum(first), parseNum(last)];
  if (to < from) throw usageError(`the range in ${quote(text)} runs backwards`);
  const step = { delta: integerFrom(-SEMVMX, SEMVMX)(delta), nowait: nowait !== undefined };
  return Array.from({ length: to - from + 1 }, (_, offset) => ({ num: from + offset, ...step }));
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

/** `NUM=VALUE` pairs. */
export function parseAssignments(words: string[]): Map<number, number> {
  const assignments = new Map<number, number>();
  for (const word of words) {
    const [num, value, ...extra] = word.split('=');
    if (num === undefined || value === undefined || extra.length > 0) {
      throw usageError(`${quote(word)} is not NUM=VALUE; pairs and plain values do not mix`);
    }
    if (assignments.has(parseNum(num))) throw usageError(`semaphore ${num} is given twice`);
    assignments.set(parseNum(num), integerFrom(0, SEMVMX)(value));
  }
  return assignments;
}
