// Reading a file that a user gives us, with limits on its size.
import { hasCode, usageError } from '../base/errors';
import { readBytes, readToEnd } from '../base/files';
import { STDIN } from '../base/stdio';
import { fsPath } from '../base/text';
import { reasonOf } from '../host/system-errors';
import { linesOf, rawText, type Line, type RawText } from './encoding';

const MEBIBYTE = 1024 * 1024;
/** Enough for a snapshot of a million objects with long names. */
const LARGEST = 128 * MEBIBYTE;
/** Room for an `ftok:` path. */
const LONGEST_LINE = 8192;

/** EBADF means a closed stdin, which the launcher opens write-only so that it does not read as empty. */
export function whyUnreadable(error: unknown): string {
  return hasCode(error, 'EBADF') ? 'stdin is closed' : reasonOf(error);
}

/** `what` names the file in an error. */
export function readingInput<T>(what: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw usageError(`cannot read ${what}: ${whyUnreadable(error)}`);
  }
}

/** `-` is stdin. */
export function readUserFile(path: string, what: string, largest = LARGEST): RawText {
  const bytes = readingInput(what, () =>
    path === '-' ? readToEnd(STDIN, largest) : readBytes(fsPath(path), largest),
  );
  if (bytes.length > largest) throw usageError(`${what} is larger than ${largest / MEBIBYTE} MiB`);
  return rawText(bytes);
}

/** For a file of names or patterns. */
export const readLines = (path: string, what: string, largest?: number) =>
  shortLines(readUserFile(path, what, largest), what);

/** The same for a file that has been read. */
export const splitLines = (bytes: Buffer, what: string) => shortLines(rawText(bytes), what);

function* shortLines({ text: all, decode }: RawText, what: string): Generator<Line> {
  for (const { number, text } of linesOf(all)) {
    if (text.length > LONGEST_LINE)
      throw usageError(`line ${number} of ${what} is longer than ${LONGEST_LINE} characters`);
    const line = decode(text).trim();
    if (line) yield { number, text: line };
  }
}
