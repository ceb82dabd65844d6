// What a command says about itself. Help, man pages and completions are all made from this.
import type { Kind } from '../base/objects';

/**
 * What the shell should offer: live refs of one kind or of any, files, accounts, PIDs or fixed words.
 * The words of a `list` may also follow a comma, a plus or a minus.
 */
export type Completion =
  | Kind
  | 'ref'
  | 'file'
  | 'folder'
  | 'user'
  | 'group'
  | 'pid'
  | readonly string[]
  | { list: readonly string[] };

export interface OptionManual {
  /** `-q, --quiet`, `--mode <MODE>` or `--all[=KIND]`. */
  flags: string;
  help: string;
  complete?: Completion | undefined;
}

export interface ArgumentManual {
  /** `<REF>`, `[TEXT]` or `<REF...>`. */
  name: string;
  help: string;
  complete?: Completion;
}

export interface Manual {
  /** The words that start the command, such as `msg send`. */
  name: string;
  summary: string;
  /** Paragraphs. */
  description: string[];
  /** Forms of the command line after its name, where the arguments alone do not give them. */
  usage?: string[];
  args?: ArgumentManual[];
  options: Record<string, OptionManual>;
  /** A further list of terms, such as columns or keys. */
  glossary?: { title: string; entries: [term: string, meaning: string][] };
  examples: [command: string, purpose: string][];
  /** The exit codes that the command can give, with their meaning. */
  exits: Record<string, string>;
}

export interface Flags {
  short: string | undefined;
  long: string;
  value: 'none' | 'required' | 'optional';
}

export function parseFlags(flags: string): Flags {
  const [, short, long = '', rest] = /^(?:-(\w), )?--([\w-]+)(.*)$/.exec(flags) ?? [];
  return { short, long, value: !rest ? 'none' : rest.startsWith('[') ? 'optional' : 'required' };
}

export function usageLines({ usage, args = [] }: Manual): string[] {
  return usage ?? [['[options]', ...args.map((arg) => arg.name)].join(' ')];
}

/** The program or a group, with the commands in it. */
export interface ManualTree extends Manual {
  /** The program's options that may also follow this command. Its own help leaves them out. */
  inherited?: Manual['options'];
  children?: ManualTree[];
}

/** A command's name within its group. */
export const lastWord = ({ name }: Manual) => name.split(' ').at(-1) ?? '';
