// Writing lines for the keep list, and adding them to the host's.
import { accessSync, appendFileSync, chmodSync, constants, existsSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode, Failure, statusOf, tolerate } from '../base/errors';
import { readBytes } from '../base/files';
import type { IpcObject } from '../base/objects';
import { reasonOf } from '../host/system-errors';
import { formatKey, refOf } from '../ipc/refs';
import { rawText, utf16Encoding } from './encoding';
import { HOST_KEEP_LIST, LARGEST_KEEP_LIST } from './keep-list';
import { parseExclusion } from './patterns';

/** A key or a name where there is one, so that the line still fits when the object is made again. */
export function keepLinesFor(objects: IpcObject[]): string[] {
  return objects.map((object) => {
    // In a name, `key:` could be read as the start of a mistyped key, and stop every later `clean`.
    if (object.family === 'posix') return refOf(object).replace(/(?<=key|ftok):/gi, '?');
    if (object.key !== 0) return `${object.kind}:${formatKey(object.key)}`;
    return `${refOf(object)}  # it has no key, and gets another id if it is made again`;
  });
}

export function mayAddToHostKeepList(): boolean {
  let path = HOST_KEEP_LIST;
  while (!existsSync(path)) path = dirname(path);
  return tolerate(() => (accessSync(path, constants.W_OK), true)) ?? false;
}

/** `lines` in the encoding of `list` and with its line ending, to go after its last byte. */
export function additionTo(list: Buffer, lines: string[]): Buffer {
  const encoding = utf16Encoding(list);
  const { text } = rawText(Buffer.from(list));
  const ending = text.includes('\r\n') ? '\r\n' : '\n';
  const added = (/[^\r\n]$/.test(text) ? ending : '') + lines.join(ending) + ending;
  const bytes = Buffer.from(added, encoding ? 'utf16le' : 'utf8');
  return encoding === 'utf-16be' ? bytes.swap16() : bytes;
}

/** The list must stay valid and readable by all, or every user's `clean` and `run` would stop. */
export function addToHostKeepList(lines: string[]): void {
  const refusal = (why: string, status?: number) =>
    new Failure(`cannot add to ${HOST_KEEP_LIST}: ${why}`, status);
  lines.forEach(parseExclusion);
  try {
    const list = tolerate(() => readBytes(HOST_KEEP_LIST), 'ENOENT');
    const addition = additionTo(list ?? Buffer.alloc(0), lines);
    if ((list?.length ?? 0) + addition.length > LARGEST_KEEP_LIST)
      throw refusal('it would be larger than 1 MiB; write one glob for these objects instead');
    // Root's umask may be 077.
    const folder = dirname(HOST_KEEP_LIST);
    if (mkdirSync(folder, { recursive: true })) chmodSync(folder, 0o755);
    appendFileSync(HOST_KEEP_LIST, addition);
    if (!list) chmodSync(HOST_KEEP_LIST, 0o644);
  } catch (error) {
    throw errorCode(error) ? refusal(reasonOf(error), statusOf(error)) : error;
  }
}
