// Asking on the terminal.
import { readSync } from 'node:fs';
import { whenReady } from '../base/files';
import { STDERR, STDIN, terminalWidth, writeStderr } from '../base/stdio';
import { wrap } from '../base/text';

/** The line that was typed, trimmed and in lower case. Nothing at the end of input. */
export function ask(question: string): string | undefined {
  // The answer needs room too.
  writeStderr(`${wrap(question, (terminalWidth(STDERR) ?? Infinity) - 4).join('\n')} `);
  const answer = Buffer.alloc(4096);
  const length = whenReady(() => readSync(STDIN, answer));
  if (length > 0) return answer.toString('utf8', 0, length).trim().toLowerCase();
  writeStderr('\n');
  return undefined;
}

export const confirm = (question: string) => /^y(es)?$/.test(ask(`${question} [y/N]`) ?? '');
