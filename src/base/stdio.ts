// Standard streams, without `process.stdout`: that is slow to load, is asynchronous on some
// descriptors, and switches them to non-blocking mode for every process that shares them.
import { fstatSync, writeSync } from 'node:fs';
import { captureOf } from './capture';
import { tolerate } from './errors';
import { whenReady } from './files';
import { printable } from './text';

export const STDIN = 0;
export const STDOUT = 1;
export const STDERR = 2;

export function writeAll(fd: number, data: Buffer | string): void {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  const capture = captureOf(fd);
  if (capture) return capture.write(bytes);
  for (let done = 0; done < bytes.length;) {
    done += whenReady(() => writeSync(fd, bytes, done, bytes.length - done));
  }
}

/** There is nowhere to report that stderr failed, and it must not stop the work. */
export function writeStderr(data: Buffer | string): void {
  tolerate(() => writeAll(STDERR, data));
}

/** One line on stderr. */
export function notice(message: string): void {
  writeStderr(`ipckit: ${printable(message)}\n`);
}

export function isTerminal(fd: number): boolean {
  if (captureOf(fd)) return false;
  const stats = tolerate(() => fstatSync(fd));
  // Loading node:tty takes milliseconds, so first rule out pipes, files and /dev/null (major 1).
  if (!stats?.isCharacterDevice() || stats.rdev >> 8 === 1) return false;
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return (require('node:tty') as typeof import('node:tty')).isatty(fd);
}
