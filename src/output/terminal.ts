// Whether to decorate output, and how much room there is.
import { atCommandEnd } from '../base/command-scope';
import { isTerminal, STDERR, STDOUT } from '../base/stdio';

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

export function terminalHeight(fd = STDOUT): number {
  return (fd === STDERR ? process.stderr : process.stdout).rows || Number(process.env.LINES) || 24;
}
