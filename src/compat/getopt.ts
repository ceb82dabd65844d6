// Reads a command line as glibc's getopt_long does, with its error messages.
import { Failure } from '../base/errors';
import { fromBytes, toBytes } from '../base/text';
import { parseFlags, type Flags, type OptionManual } from '../cli/manual';

/** An error that is followed by the hint to try `--help`. */
export class BadUsage extends Failure {}

export type Token<Name> = { option: Name; value: string | undefined } | { operand: string };

type Known<Name> = Flags & { name: Name };

function findLong<Name>(options: Known<Name>[], word: string, typed: string): Known<Name> {
  const exact = options.find(({ long }) => long === typed);
  const [first, ...others] = exact ? [exact] : options.filter(({ long }) => long.startsWith(typed));
  if (!first) throw new BadUsage(`unrecognized option '${word}'`);
  if (others.length === 0) return first;
  const possibilities = [first, ...others].map(({ long }) => `'--${long}'`).join(' ');
  throw new BadUsage(`option '${word}' is ambiguous; possibilities: ${possibilities}`);
}

function readLong<Name>(options: Known<Name>[], word: string, rest: string[]): Token<Name> {
  const equals = word.indexOf('=');
  const {
    name,
    long,
    value: takes,
  } = findLong(options, word, word.slice(2, equals < 0 ? undefined : equals));
  if (equals >= 0) {
    if (takes === 'none') throw new BadUsage(`option '--${long}' doesn't allow an argument`);
    return { option: name, value: word.slice(equals + 1) };
  }
  if (takes !== 'required') return { option: name, value: undefined };
  if (rest.length === 0) throw new BadUsage(`option '--${long}' requires an argument`);
  return { option: name, value: rest.pop() };
}

function* readCluster<Name>(
  options: Known<Name>[],
  word: string,
  rest: string[],
): Generator<Token<Name>> {
  for (let at = 1; at < word.length; at++) {
    const letter = word.charAt(at);
    const option = options.find(({ short }) => short === letter);
    if (!option) {
      const firstByte = fromBytes(toBytes(word.slice(at)).subarray(0, 1));
      throw new BadUsage(`invalid option -- '${firstByte}'`);
    }
    if (option.value === 'none') {
      yield { option: option.name, value: undefined };
      continue;
    }
    const value = word.slice(at + 1) || (option.value === 'required' ? rest.pop() : undefined);
    if (value === undefined && option.value === 'required') {
      throw new BadUsage(`option requires an argument -- '${letter}'`);
    }
    yield { option: option.name, value };
    return;
  }
}

/** Yields options and operands in the order given, so that the first mistake is the one reported. */
export function* getopt<Name extends string>(
  declared: Record<Name, OptionManual>,
  args: string[],
  stopAtOperand = process.env.POSIXLY_CORRECT !== undefined,
): Generator<Token<Name>> {
  if (args.length === 0) return;
  const options = (Object.keys(declared) as Name[]).map((name) => ({
    name,
    ...parseFlags(declared[name].flags),
  }));
  const rest = args.toReversed();
  for (let word = rest.pop(); word !== undefined && word !== '--'; word = rest.pop()) {
    if (word.startsWith('--')) {
      yield readLong(options, word, rest);
    } else if (word.startsWith('-') && word !== '-') {
      yield* readCluster(options, word, rest);
    } else {
      yield { operand: word };
      if (stopAtOperand) break;
    }
  }
  for (const operand of rest.reverse()) yield { operand };
}
