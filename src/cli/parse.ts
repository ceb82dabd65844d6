// Reads a command line against a declaration. Commander splits off the options and suggests names
// for mistyped ones. A line without options never loads it: that saves 1 to 3 ms of a 40 ms run on
// Node, and a third of the time of a line in `batch`. So the count of arguments is checked here.
import type { Command as Parser } from 'commander';
import { rephrasing, usageError } from '../base/errors';
import { lazy } from '../base/memoised';
import { quote } from '../base/text';
import {
  describeRestriction,
  type Command,
  type Invocation,
  type Options,
  type Values,
} from './declaration';
import { parseFlags, type ArgumentManual } from './manual';

/** The text given with each use of each option. */
export type Given = Record<string, string[] | undefined>;

// Commander takes `-1,nowait` for an option. No real argument can hold a NUL, so one hides it.
const hideNegative = (word: string) => (/^-\d/.test(word) ? `\0${word}` : word);
const reveal = (word: string) => word.replace(/^\0/, '');

/** Each `import()` of a bundle would run it again. */
const loadCommander = lazy(() => import('commander'));

const WHERE_ALL_GOES =
  'it goes after a command that covers every container, such as ls or doctor; for the others, name one container with --ns PID';

/** It throws a usage error of one line, which includes commander's "Did you mean". */
async function strictParser(hint: string): Promise<Parser> {
  const commander = await loadCommander();
  const refuse = (message: string) => {
    const line = message
      .replace(/^error: /, '')
      .trim()
      .replace(/\n\(Did/, ' (did');
    if (/^unknown option '(-A|--all-namespaces)'/.test(line))
      throw usageError(`${line}; ${WHERE_ALL_GOES}`);
    throw usageError(`${line}; see '${hint} --help'`);
  };
  return new commander.Command()
    .helpOption(false)
    .helpCommand(false)
    .configureOutput({ outputError: refuse });
}

/** `--huge /name` must not swallow the name, so an optional value needs `=` or to be a known word. */
function attachOptionalValues(options: Options, words: string[]): string[] {
  const optional = Object.values(options).filter(
    ({ flags }) => parseFlags(flags).value === 'optional',
  );
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  return words.map((word, at) => {
    const option =
      at < end ? optional.find(({ flags }) => word === `--${parseFlags(flags).long}`) : undefined;
    const next = words[at + 1]?.toLowerCase();
    const isChoice =
      option?.complete instanceof Array && option.complete.some((c) => c.toLowerCase() === next);
    return option && !isChoice ? `${word}=` : word;
  });
}

/** With `stopAtOperand`, the first operand and all after it are left as they are. */
export async function splitOptions(
  hint: string,
  options: Options,
  words: string[],
  stopAtOperand = false,
) {
  const given: Given = {};
  if (!words.some((word) => /^-\D/.test(word))) return { given, operands: words };
  const parser = (await strictParser(hint))
    .allowExcessArguments()
    .passThroughOptions(stopAtOperand);
  for (const [name, { flags }] of Object.entries(options)) {
    const option = parser.createOption(flags.replace('[=', ' ['));
    parser
      .addOption(option)
      .on(`option:${option.name()}`, (text?: string) =>
        (given[name] ??= []).push(reveal(text ?? '')),
      );
  }
  parser.parse(attachOptionalValues(options, words).map(hideNegative), { from: 'user' });
  return {
    given,
    operands: stopAtOperand
      ? words.slice(words.length - parser.args.length)
      : parser.args.map(reveal),
  };
}

export async function refuseUnknownCommand(
  hint: string,
  word: string,
  known: string[],
): Promise<never> {
  const parser = await strictParser(hint);
  for (const name of known) parser.command(name);
  parser.parse([word], { from: 'user' });
  throw usageError(`unknown command ${quote(word)}; see '${hint} --help'`);
}

const longName = (options: Options, name: string) =>
  `--${parseFlags(options[name]?.flags ?? '').long}`;

export function readOptions<O extends Options>(options: O, given: Given): Values<O> {
  const entries = Object.entries(options).map(([name, option]) => [
    name,
    rephrasing(
      (why) => `${longName(options, name)}: ${why}`,
      () => option.read(given[name] ?? []),
    ),
  ]);
  return Object.fromEntries(entries) as Values<O>;
}

function checkArgumentCount(hint: string, declared: ArgumentManual[], args: string[]): void {
  const missing = declared.filter(({ name }) => name.startsWith('<'))[args.length];
  if (missing) throw usageError(`${missing.name} is missing; see '${hint} --help'`);
  const extra = declared.at(-1)?.name.includes('...') ? undefined : args[declared.length];
  if (extra !== undefined)
    throw usageError(`unexpected argument ${quote(extra)}; see '${hint} --help'`);
}

/** Checks everything that the declaration alone can tell. */
export function toInvocation(
  command: Command,
  given: Given,
  args: string[],
  wrapped: string[],
  inBatch: boolean,
): Invocation<Options> {
  const { options } = command;
  const hint = `ipckit ${command.name}`;
  checkArgumentCount(hint, command.args ?? [], args);
  // Commander's `conflicts` would refuse a line that also asks for --help.
  for (const names of command.exclusive ?? []) {
    const [first, second] = names
      .filter((name) => given[name])
      .map((name) => longName(options, name));
    if (first && second) throw usageError(`${first} and ${second} cannot be used together`);
  }
  return {
    options: readOptions(options, given),
    args,
    wrapped,
    inBatch,
    restrictTo({ family, kind }) {
      for (const [name, { only }] of Object.entries(options)) {
        if (!given[name] || !only || (only.family === family && (only.kind ?? kind) === kind))
          continue;
        const actual = describeRestriction({ family, kind });
        throw usageError(
          `${longName(options, name)} applies to ${describeRestriction(only)} only, not to ${actual}`,
        );
      }
    },
  };
}
