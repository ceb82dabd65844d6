// The lines of a script, as they arrive, in memory that does not grow with their number.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { atCommandEnd } from '../base/command-scope';
import { tolerate, usageError } from '../base/errors';
import { readToEnd, whenReady } from '../base/files';
import { STDIN } from '../base/stdio';
import { fromBytes, fsPath, quote } from '../base/text';
import { utf16Encoding } from './encoding';
import { readingInput } from './text-file';

export const LONGEST_LINE = 1024 * 1024;
const CHUNK = 64 * 1024;
/** A FILE that is a pipe is kept in memory between its check and its run. */
const LARGEST_PIPE = 128 * 1024 * 1024;

export interface ScriptLine {
  number: number;
  /** Undefined if the line is too long. */
  text: string | undefined;
}

/** Fills the buffer from a position in the script, and gives the number of bytes: 0 at the end. */
type Read = (buffer: Buffer, position: number) => number;

function* linesFrom(read: Read): Generator<ScriptLine> {
  const buffer = Buffer.allocUnsafe(CHUNK);
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let pending: Buffer[] = [];
  let [position, length, number] = [0, 0, 1];
  function finish(last: Buffer): ScriptLine {
    const isTooLong = length + last.length > LONGEST_LINE;
    const text = isTooLong
      ? undefined
      : fromBytes(length > 0 ? Buffer.concat([...pending, last]) : last);
    [pending, length] = [[], 0];
    const trimmed = text?.replace(number === 1 ? /^\ufeff|\r$/g : /\r$/, '');
    return { number: number++, text: trimmed };
  }
  for (let count; (count = read(buffer, position)) > 0; position += count) {
    const raw = buffer.subarray(0, count);
    const encoding = position === 0 && utf16Encoding(raw);
    if (encoding) decoder = new TextDecoder(encoding);
    const chunk = decoder ? Buffer.from(decoder.decode(raw, { stream: true })) : raw;
    let start = 0;
    for (let end; (end = chunk.indexOf(10, start)) >= 0; start = end + 1) {
      const wasRefused = length > LONGEST_LINE;
      const line = finish(chunk.subarray(start, end));
      if (!wasRefused) yield line;
    }
    if (length > LONGEST_LINE || start === chunk.length) continue;
    pending.push(Buffer.from(chunk.subarray(start)));
    length += chunk.length - start;
    // Report a long line now, as its end may never come.
    if (length > LONGEST_LINE) yield { number, text: undefined };
  }
  if (length > 0 && length <= LONGEST_LINE) yield finish(Buffer.alloc(0));
}

export function stdinLines(): Generator<ScriptLine> {
  return linesFrom((buffer) => {
    const read = () => tolerate(() => whenReady(() => readSync(STDIN, buffer)), 'EINTR');
    let count;
    while ((count = readingInput('the commands', read)) === undefined);
    return count;
  });
}

/** Gives a function that reads the file's lines from its start, as often as it is called. */
export function openScript(path: string): () => Generator<ScriptLine> {
  const fd = readingInput(quote(path), () => openSync(fsPath(path), 'r'));
  atCommandEnd(() => closeSync(fd));
  if (fstatSync(fd).isFile())
    return () =>
      linesFrom((buffer, position) =>
        readingInput(quote(path), () => readSync(fd, buffer, 0, CHUNK, position)),
      );
  const whole = readingInput(quote(path), () => readToEnd(fd, LARGEST_PIPE));
  if (whole.length > LARGEST_PIPE)
    throw usageError(`${quote(path)} is larger than 128 MiB; give it on stdin instead`);
  return () => linesFrom((buffer, position) => whole.copy(buffer, 0, position));
}
