// How a command is declared. Parsing, help, man pages and completions all read the declaration.
import { Exit } from '../base/errors';
import { FAMILY_NAMES, KIND_NAMES, type Family, type Kind } from '../base/objects';
import type { Target } from '../ipc/refs';
import type { Completion, Manual, OptionManual } from './manual';

/** The objects that an option applies to. */
export interface Restriction {
  family: Family;
  kind?: Kind;
}

interface Traits {
  only?: Restriction;
  complete?: Completion;
}

export interface Option<T> extends OptionManual, Omit<Traits, 'complete'> {
  /** Turns the text given with each use of the option into its value. */
  read(texts: string[]): T;
}

export function describeRestriction({ family, kind }: Restriction): string {
  return `${FAMILY_NAMES[family]}${kind ? ` ${KIND_NAMES[kind]}s` : ''}`;
}

function option<T>(
  flags: string,
  help: string,
  read: (texts: string[]) => T,
  traits: Traits,
): Option<T> {
  const note = traits.only ? ` (${describeRestriction(traits.only)} only)` : '';
  return { flags, help: help + note, read, ...traits };
}

export function flag(flags: string, help: string, traits: Traits = {}): Option<boolean> {
  return option(flags, help, (texts) => texts.length > 0, traits);
}

/** If it is given twice, the last one counts. An optional value that is left out is `''`. */
export function value<T>(
  flags: string,
  help: string,
  parse: (text: string) => T,
  traits: Traits = {},
) {
  return option(flags, help, (texts) => texts.map((text) => parse(text)).at(-1), traits);
}

export function repeated<T>(
  flags: string,
  help: string,
  parse: (text: string) => T,
  traits: Traits = {},
) {
  return option(
    flags,
    `${help}; may be repeated`,
    (texts) => texts.map((text) => parse(text)),
    traits,
  );
}

export type Options = Record<string, Option<unknown>>;
export type Values<O extends Options> = { [Name in keyof O]: ReturnType<O[Name]['read']> };

export interface Invocation<O extends Options> {
  options: Values<O>;
  /** Required arguments are known to be there. */
  args: string[];
  /** What came after `--`, for a command that wraps another. */
  wrapped: string[];
  /** It is a line of `batch`, whose process outlives it. */
  inBatch: boolean;
  /** Refuses options that do not apply to this object. */
  restrictTo: (target: Pick<Target, 'family' | 'kind'>) => void;
}

export interface Command<O extends Options = Options, Checked = unknown> extends Manual {
  options: O;
  /** Sets of options of which at most one may be given. */
  exclusive?: string[][];
  wraps?: boolean;
  needsTerminal?: boolean;
  /** It calls `holdSignals`, which `batch` has to allow for. */
  holdsSignals?: boolean;
  /**
   * Parses the arguments for `run`, and throws at a mistake. It must change nothing, because `batch`
   * also calls it for every line of a file before the first one runs.
   */
  check?(invocation: Invocation<O>): Checked;
  /** Whether this use of it reads stdin, which `batch` cannot allow. */
  readsStdin?(invocation: Invocation<O>): boolean;
  /** Gives the exit status. */
  run(invocation: Invocation<O>, checked: Checked): number | Promise<number>;
}

/** Every command, loaded on demand. It is handed down to the code that needs all of them. */
export interface Registry {
  /** By their words, such as `msg send`. */
  commands: Record<string, () => Promise<{ default: Command }>>;
  /** The summary of each first word that several commands share. */
  groups: Record<string, string>;
  /** Other names for commands. */
  aliases: Record<string, string>;
  /** The first words of the commands for each job, as the help lists them. */
  jobs: Record<string, string[]>;
  /** The replacements for util-linux, which parse their own arguments. */
  tools: Record<string, () => Promise<{ manual: Manual }>>;
}

export function defineCommand<O extends Options, Checked>(
  command: Command<O, Checked> & { exclusive?: (keyof O)[][] },
): Command {
  return command;
}

export const EXIT_MEANINGS = {
  [Exit.ok]: 'success',
  [Exit.failure]: 'any other failure',
  [Exit.usage]: 'bad usage; nothing was changed',
  [Exit.wouldBlock]: 'it would have had to wait (--nowait), or it timed out (--timeout)',
  [Exit.notFound]: 'no such object, or it was removed during the wait',
  [Exit.checkFailed]: 'a check failed: there are leaks or problems, or a threshold was reached',
  [Exit.exists]: 'it already exists',
  [Exit.denied]: 'permission denied',
};

/** 0, 1, 2 and the further codes that a command can give. */
export function exits(...further: (keyof typeof Exit)[]): Record<string, string> {
  const codes: number[] = [Exit.ok, Exit.failure, Exit.usage, ...further.map((name) => Exit[name])];
  return Object.fromEntries(
    Object.entries(EXIT_MEANINGS).filter(([code]) => codes.includes(Number(code))),
  );
}

export const WRAPPER_EXITS = {
  126: 'CMD cannot be executed',
  127: 'CMD was not found',
  '128+N': 'CMD was ended by signal N',
  other: "CMD's own status",
};
