// Reading stdin as a stream of records, in a way that a held signal can interrupt.
import { readSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { checkSignals } from '../base/signals';
import { STDIN } from '../base/stdio';
import { waitFor } from '../ipc/wait';
import { readiness } from '../libc/descriptors';

const CHUNK = 64 * 1024;

/**
 * Yields the records of each read, without their delimiter. A record that grows past `limit` is
 * yielded at once and ends the stream, so that endless input is refused instead of stored.
 */
export async function* readDelimited(delimiter: number, limit: number): AsyncGenerator<Buffer[]> {
  const input = readiness(STDIN, 'read');
  let unfinished: Buffer[] = [];
  let unfinishedLength = 0;
  while (unfinishedLength <= limit) {
    await checkSignals();
    if (!input.isReady()) await waitFor(input.wait, {});
    const buffer = Buffer.allocUnsafe(CHUNK);
    const length = tolerate(() => readSync(STDIN, buffer), 'EAGAIN');
    if (length === 0) break;

    const chunk = buffer.subarray(0, length ?? 0);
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
  }
  if (unfinishedLength > 0) yield [Buffer.concat(unfinished)];
}
