import { version } from '../../package.json';
import { isTerminal, STDERR, STDOUT, writeStderr } from '../base/stdio';
import { printable, toBytes } from '../base/text';
import { helpText } from '../cli/help';
import type { Manual } from '../cli/manual';
import { Printer } from '../output/printer';

export const COMMON_OPTIONS = {
  version: { flags: '-V, --version', help: 'print the version' },
  help: { flags: '-h, --help', help: 'print this help' },
};

export const EXITS = { 0: 'done', 1: 'any failure, bad usage included' };

/** The output of one of the three tools. */
export class Console extends Printer {
  constructor(private readonly manual: Manual) {
    super();
  }

  /** As with stdio, stdout runs behind stderr unless it is a terminal. */
  readonly warn = (message: string): void => {
    if (isTerminal(STDOUT)) this.flush();
    const shown = isTerminal(STDERR) ? printable(message) : message;
    writeStderr(toBytes(`${this.manual.name}: ${shown}\n`));
  };

  describe(topic: keyof typeof COMMON_OPTIONS): number {
    const { name } = this.manual;
    this.text(topic === 'help' ? helpText(name, this.manual) : `${name} from ipckit ${version}\n`);
    return 0;
  }
}

export interface Tool {
  manual: Manual;
  /** Gives the exit status. */
  run(args: string[], out: Console): number;
}

export const POSIX_NOUNS = {
  shm: 'shared memory',
  msg: 'message queue',
  sem: 'semaphore',
} as const;

/** As in libc, the leading slash is optional except for a queue. */
export function posixName(kind: keyof typeof POSIX_NOUNS, text: string) {
  return { kind, name: kind === 'msg' ? text : text.replace(/^\/*/, '/') };
}
