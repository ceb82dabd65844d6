import { closeSync, openSync, readSync } from 'node:fs';
import { hasCode, tolerate } from './errors';

let neverSet: Int32Array | undefined;

export function sleep(milliseconds: number): void {
  Atomics.wait((neverSet ??= new Int32Array(new SharedArrayBuffer(4))), 0, 0, milliseconds);
}

/** Repeats I/O on a descriptor that whoever shares it has made non-blocking. */
export function whenReady(transfer: () => number): number {
  for (let pause = 0.05; ; pause = Math.min(pause * 2, 50)) {
    try {
      return transfer();
    } catch (error) {
      if (!hasCode(error, 'EAGAIN')) throw error;
      sleep(pause);
    }
  }
}

export function withDescriptor<T>(fd: number, use: (fd: number) => T): T {
  try {
    return use(fd);
  } finally {
    closeSync(fd);
  }
}

/** Reads to the end, or until there are more than `limit` bytes. */
export function readToEnd(fd: number, limit = Infinity): Buffer {
  let buffer = Buffer.allocUnsafe(2048);
  let length = 0;
  while (length <= limit) {
    if (length === buffer.length) {
      const larger = Buffer.allocUnsafe(length * 4 < limit ? length * 4 : limit + 1);
      buffer.copy(larger);
      buffer = larger;
    }
    const room = Math.min(buffer.length, limit + 1, length + 2 ** 30) - length;
    const count = whenReady(() => readSync(fd, buffer, length, room, null));
    if (count === 0) break;
    length += count;
  }
  return buffer.subarray(0, length);
}

/** Files in /proc claim to be empty, which makes `readFileSync` allocate 64 KiB for each read. */
export function readBytes(path: string | Buffer, limit?: number): Buffer {
  return withDescriptor(openSync(path, 'r'), (fd) => readToEnd(fd, limit));
}

let scratch: Buffer | undefined;

/**
 * The file, a character for each byte. A file of /proc that is one record, such as stat or fdinfo,
 * comes whole if there is room. Saying so saves the read that would find its end.
 */
export function readText(path: string, shape?: 'one record'): string {
  const buffer = (scratch ??= Buffer.allocUnsafeSlow(16 * 1024));
  const fd = openSync(path, 'r');
  try {
    for (let text = ''; ;) {
      const count = readSync(fd, buffer, 0, buffer.length, null);
      if (count === 0) return text;
      text += buffer.toString('latin1', 0, count);
      if (shape && count < buffer.length) return text;
    }
  } finally {
    closeSync(fd);
  }
}

export function readTextIfAny(path: string): string | undefined {
  return tolerate(() => readText(path));
}
