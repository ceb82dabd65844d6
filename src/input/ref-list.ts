import { rephrasing, usageError } from '../base/errors';
import type { Target } from '../ipc/refs';
import { readLines } from './text-file';

const MOST_REFS = 1_000_000;

/** Refs from stdin, a line each. All are checked before any is returned. */
export function readRefList(parse: (text: string) => Target): Target[] {
  const known = new Map<string, Target>();
  let count = 0;
  for (const { number, text } of readLines('-', 'the list of refs')) {
    if (++count > MOST_REFS)
      throw usageError(`the list has more than ${MOST_REFS} refs; nothing was removed`);
    if (known.has(text)) continue;
    const withLine = (why: string) => `line ${number}: ${why}; nothing was removed`;
    known.set(
      text,
      rephrasing(withLine, () => parse(text)),
    );
  }
  return Array.from(known.values());
}
