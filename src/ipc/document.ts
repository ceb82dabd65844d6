// Text files as editors and shells save them.
import { usageError } from '../base/errors';
import { readBytes, readToEnd } from '../base/files';
import { STDIN } from '../base/stdio';
import { fromBytes, fsPath } from '../base/text';
import { reasonOf } from '../libc/call';

/** A million objects with long names fit. */
const LARGEST = 128 * 1024 * 1024;

/** UTF-8, or UTF-16 with a byte-order mark as PowerShell writes it. The mark is dropped. */
export function decodeDocument(bytes: Buffer): string {
  const mark = bytes.length >= 2 && bytes.length % 2 === 0 ? bytes.readUInt16BE() : 0;
  if (mark === 0xfffe) return bytes.toString('utf16le', 2);
  if (mark === 0xfeff) return Buffer.from(bytes).swap16().toString('utf16le', 2);
  return fromBytes(bytes).replace(/^\ufeff/, '');
}

/** `-` is stdin. */
export function readDocument(path: string, what: string): string {
  let bytes: Buffer;
  try {
    bytes = path === '-' ? readToEnd(STDIN, LARGEST) : readBytes(fsPath(path), LARGEST);
  } catch (error) {
    throw usageError(`cannot read ${what}: ${reasonOf(error)}`);
  }
  if (bytes.length > LARGEST) throw usageError(`${what} is larger than 128 MiB`);
  return decodeDocument(bytes);
}
