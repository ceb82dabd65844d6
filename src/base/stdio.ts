// Standard streams, without `process.stdout`: that is slow to load, is asynchronous on some
// descriptors, and switches them to non-blocking mode for every process that shares them.
import { fstatSync, writeSync } from 'node:fs';
import { captureOf } from './capture';
import { tolerate } from './errors';
import { whenReady } from './files';
import { printable, wrap } from './text';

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

/** A message on stderr: one line for a pipe, and wrapped between words for a terminal. */
export function notice(message: string): void {
  const prefix = 'ipckit: ';
  const width = terminalWidth(STDERR);
  const text = printable(message);
  const lines = width === undefined ? [text] : wrap(text, width - prefix.length);
  writeStderr(`${prefix}${lines.join(`\n${' '.repeat(prefix.length)}`)}\n`);
}

/** Nothing if `fd` is not a terminal. */
export function terminalWidth(fd = STDOUT): number | undefined {
  if (!isTerminal(fd)) return undefined;
  return (
    (fd === STDERR ? process.stderr : process.stdout).columns || Number(process.env.COLUMNS) || 80
  );
}

export function isTerminal(fd: number): boolean {
  if (captureOf(fd)) return false;
  const stats = tolerate(() => fstatSync(fd));
  // Loading node:tty takes milliseconds, so first rule out pipes, files and /dev/null (major 1).
  if (!stats?.isCharacterDevice() || stats.rdev >> 8 === 1) return false;
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return (require('node:tty') as typeof import('node:tty')).isatty(fd);
}
