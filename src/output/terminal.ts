// Whether to decorate output, and how much room there is.
import { atCommandEnd } from '../base/command-scope';
import { isTerminal, notice, STDERR, STDOUT, writeStderr } from '../base/stdio';
import { printable, wrap } from '../base/text';

let choice: 'always' | 'never' | 'auto' = 'auto';

export function setColourChoice(when: typeof choice): void {
  const before = choice;
  atCommandEnd(() => (choice = before));
  choice = when;
}

export function wantsColour(fd: number): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (choice !== 'auto') return choice === 'always';
  if (NO_COLOR) return false;
  if (FORCE_COLOR !== undefined) return !['0', 'false'].includes(FORCE_COLOR);
  return TERM !== 'dumb' && isTerminal(fd);
}

/** Nothing if `fd` is not a terminal. */
export function terminalWidth(fd = STDOUT): number | undefined {
  if (!isTerminal(fd)) return undefined;
  return (
    (fd === STDERR ? process.stderr : process.stdout).columns || Number(process.env.COLUMNS) || 80
  );
}

export function terminalHeight(fd = STDOUT): number {
  return (fd === STDERR ? process.stderr : process.stdout).rows || Number(process.env.LINES) || 24;
}

/** Like `notice`, for prose that a terminal should break between words. */
export function remark(message: string): void {
  const width = terminalWidth(STDERR);
  if (width === undefined) return notice(message);
  const indent = ' '.repeat('ipckit: '.length);
  writeStderr(`ipckit: ${wrap(printable(message), width - indent.length).join(`\n${indent}`)}\n`);
}
