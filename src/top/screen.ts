// The terminal in full-screen mode, and back.
import { emitKeypressEvents, type Key } from 'node:readline';
import { tolerate } from '../base/errors';
import { STDOUT, writeAll } from '../base/stdio';

// The alternate screen, no cursor and no wrapping of long lines, then the reverse.
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l';
/** How long Escape waits to see whether it starts an arrow key. */
const ESCAPE_MILLISECONDS = 50;

export function enterScreen(): void {
  process.stdin.setRawMode(true);
  writeAll(STDOUT, ENTER);
}

/** The terminal may be gone by now. */
export function leaveScreen(): void {
  tolerate(() => writeAll(STDOUT, LEAVE));
  tolerate(() => process.stdin.setRawMode(false));
}

export function screenSize(): { width: number; height: number } {
  return { width: process.stdout.columns || 80, height: process.stdout.rows || 24 };
}

export function paintScreen(lines: string[]): void {
  writeAll(STDOUT, `\x1b[H${lines.map((line) => `\x1b[2K${line}`).join('\r\n')}`);
}

export function onKey(handle: (key: Key) => void): void {
  emitKeypressEvents(process.stdin, { escapeCodeTimeout: ESCAPE_MILLISECONDS } as never);
  process.stdin.on('keypress', (_, key: Key) => handle(key));
}
