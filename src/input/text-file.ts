// Text files as editors and shells save them.
import { usageError } from '../base/errors';
import { readBytes, readToEnd } from '../base/files';
import { STDIN } from '../base/stdio';
import { fsPath } from '../base/text';
import { reasonOf } from '../host/system-errors';
import { decodeText } from './encoding';

/** A million objects with long names fit. */
const LARGEST = 128 * 1024 * 1024;

/** `-` is stdin. */
export function readTextFile(path: string, what: string): string {
  let bytes: Buffer;
  try {
    bytes = path === '-' ? readToEnd(STDIN, LARGEST) : readBytes(fsPath(path), LARGEST);
  } catch (error) {
    throw usageError(`cannot read ${what}: ${reasonOf(error)}`);
  }
  if (bytes.length > LARGEST) throw usageError(`${what} is larger than 128 MiB`);
  return decodeText(bytes);
}
