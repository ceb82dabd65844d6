// Payload whose whole length has to be known before any of it is used.
import { fstatSync, readSync } from 'node:fs';
import { Failure } from '../base/errors';
import { readToEnd } from '../base/files';
import { STDIN } from '../base/stdio';
import { toBytes } from '../base/text';
import { positionOf } from '../libc/descriptors';
import { decodeHex, hexRoom } from './hex';
import { whyUnreadable } from './text-file';

export interface Payload {
  length: number;
  pieces: Iterable<Buffer>;
}

const PIECE = 4 * 1024 * 1024;
const LONGEST_HEX = 256 * 1024 * 1024;

export function readingStdin<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new Failure(`cannot read stdin: ${whyUnreadable(error)}`);
  }
}

/** `text` or else stdin, decoded if it is hex. Nothing if that is more than `limit` bytes. */
export function readPayload(
  text: string | undefined,
  hex: boolean,
  limit: number,
): Buffer | undefined {
  const room = hex ? Math.min(hexRoom(limit), LONGEST_HEX) : limit;
  const raw = text === undefined ? readingStdin(() => readToEnd(STDIN, room)) : toBytes(text);
  if (hex && raw.length > LONGEST_HEX) throw new Failure('--hex takes at most 256 MiB of input');
  const bytes = hex && raw.length <= room ? decodeHex(raw, limit) : raw;
  return !bytes || bytes.length > limit ? undefined : bytes;
}

/** Only finds mistakes. The bytes are decoded later, once the object has said how many fit. */
export function checkHex(text: string | undefined): void {
  if (text !== undefined) readPayload(text, true, LONGEST_HEX);
}

function* filePieces(length: number): Generator<Buffer> {
  const buffer = Buffer.allocUnsafe(PIECE);
  for (let done = 0; done < length;) {
    const count = readingStdin(() =>
      readSync(STDIN, buffer, 0, Math.min(PIECE, length - done), null),
    );
    if (count === 0) throw new Failure(`the input file shrank after ${done} bytes were written`);
    done += count;
    yield buffer.subarray(0, count);
  }
}

/** Like `readPayload`, at any size. A large file is streamed, and anything else held in memory. */
export function openPayload(
  text: string | undefined,
  hex: boolean,
  limit: number,
): Payload | undefined {
  if (text !== undefined || hex) {
    const bytes = readPayload(text, hex, limit);
    return bytes && { length: bytes.length, pieces: [bytes] };
  }
  const stats = fstatSync(STDIN);
  // Small files may be in /proc or /sys, where the size means nothing.
  if (stats.isFile() && stats.size > PIECE) {
    const length = Math.max(0, stats.size - positionOf(STDIN));
    return length > limit ? undefined : { length, pieces: filePieces(length) };
  }
  const pieces: Buffer[] = [];
  for (let length = 0; length <= limit;) {
    const wanted = Math.min(PIECE - 1, limit - length);
    const piece = readingStdin(() => readToEnd(STDIN, wanted));
    pieces.push(piece);
    length += piece.length;
    if (piece.length <= wanted) return { length, pieces };
  }
  return undefined;
}
