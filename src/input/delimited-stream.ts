// Reading stdin as a stream of records, in a way that a held signal can interrupt.
import { readSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { checkSignals } from '../base/signals';
import { STDIN } from '../base/stdio';
import { waitFor } from '../ipc/wait';
import { readiness } from '../libc/descriptors';
import { utf16Encoding } from './encoding';
import { readingStdin } from './payload';

const CHUNK = 64 * 1024;

/** Yields each read of stdin. With `isText`, input with the mark of UTF-16 is turned into UTF-8. */
export async function* readChunks(isText: boolean): AsyncGenerator<Buffer> {
  const input = readiness(STDIN, 'read');
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  for (let isFirst = true; ; isFirst = false) {
    await checkSignals();
    if (!input.isReady()) await waitFor(input.wait, {});
    const buffer = Buffer.allocUnsafe(CHUNK);
    const length = readingStdin(() => tolerate(() => readSync(STDIN, buffer), 'EAGAIN'));
    if (length === 0) return;

    const read = buffer.subarray(0, length ?? 0);
    const encoding = isText && isFirst && utf16Encoding(read);
    if (encoding) decoder = new TextDecoder(encoding);
    yield decoder ? Buffer.from(decoder.decode(read, { stream: true })) : read;
  }
}

/**
 * Yields the records of each read, without their delimiter. A record that grows past `limit` is
 * yielded at once and ends the stream, so that endless input is refused instead of stored.
 */
export async function* readDelimited(
  delimiter: number,
  limit: number,
  isText = false,
): AsyncGenerator<Buffer[]> {
  let unfinished: Buffer[] = [];
  let unfinishedLength = 0;
  for await (const chunk of readChunks(isText)) {
    const records: Buffer[] = [];
    let start = 0;
    for (let end; (end = chunk.indexOf(delimiter, start)) >= 0; start = end + 1) {
      const part = chunk.subarray(start, end);
      records.push(start === 0 ? Buffer.concat([...unfinished, part]) : part);
    }
    if (start > 0) [unfinished, unfinishedLength] = [[], 0];
    unfinished.push(Buffer.from(chunk.subarray(start)));
    unfinishedLength += chunk.length - start;
    yield records;
    if (unfinishedLength > limit) break;
  }
  if (unfinishedLength > 0) yield [Buffer.concat(unfinished)];
}
