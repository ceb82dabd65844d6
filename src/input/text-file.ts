// Text files as editors and shells save them.
import { usageError } from '../base/errors';
import { readBytes, readToEnd } from '../base/files';
import { STDIN } from '../base/stdio';
import { fsPath } from '../base/text';
import { reasonOf } from '../host/system-errors';
import { decodeText } from './encoding';

const MEBIBYTE = 1024 * 1024;
/** A million objects with long names fit. */
const LARGEST = 128 * MEBIBYTE;

/** `-` is stdin. `what` names the file in an error. */
export function readTextFile(path: string, what: string, largest = LARGEST): string {
  let bytes: Buffer;
  try {
    bytes = path === '-' ? readToEnd(STDIN, largest) : readBytes(fsPath(path), largest);
  } catch (error) {
    throw usageError(`cannot read ${what}: ${reasonOf(error)}`);
  }
  if (bytes.length > largest) throw usageError(`${what} is larger than ${largest / MEBIBYTE} MiB`);
  return decodeText(bytes);
}

/** The lines that are not blank, one at a time, so that a bad one ends the reading early. */
export function* linesOf(text: string): Generator<{ number: number; text: string }> {
  const line = /[^\s][^\r\n]*/g;
  let number = 1;
  for (let at = 0, match; (match = line.exec(text)); at = line.lastIndex) {
    for (; at < match.index; at++) {
      const code = text.charCodeAt(at);
      if (code === 10 || (code === 13 && text.charCodeAt(at + 1) !== 10)) number++;
    }
    yield { number, text: match[0].trimEnd() };
  }
}
