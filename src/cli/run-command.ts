// From a command line to a running command, and from its errors to an exit code.
import { programArguments } from '../base/arguments';
import { Exit, usageError } from '../base/errors';
import { enterNamespaceOf } from '../host/namespace';
import { report } from '../output/failures';
import { print } from '../output/printer';
import type { Command, Options } from './declaration';
import {
  applyColour,
  asksForHelp,
  COLOUR_OPTIONS,
  GLOBAL_OPTIONS,
  HELP_OPTION,
  withHelp,
} from './global-options';
import { helpText } from './help';
import { readOptions, splitOptions, toInvocation } from './parse';

/** A command that wraps another and has arguments of its own needs `--` between the two. */
async function splitOffWrapped({ name, wraps, args }: Command, options: Options, words: string[]) {
  const typed = `ipckit ${name}`;
  if (!wraps) return { ...(await splitOptions(typed, options, words)), wrapped: [] };
  const missing = () =>
    usageError(`give the command to run${args ? ' after --' : ''}; see '${typed} --help'`);
  if (!args) {
    const { given, operands } = await splitOptions(typed, options, words, true);
    if (operands.length === 0 && !given.help) throw missing();
    return { given, operands: [], wrapped: operands };
  }
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  // Otherwise the wrapped command's options would be refused as ours.
  if (end >= words.length - 1 && !words.some(asksForHelp)) throw missing();
  return {
    ...(await splitOptions(typed, options, words.slice(0, end))),
    wrapped: words.slice(end + 1),
  };
}

/** `words` come after the command's name. `ns` is the PID given with --ns. */
export async function prepareCommand(
  command: Command,
  words: string[],
  { ns: outerNs, inBatch = false }: { ns?: number | undefined; inBatch?: boolean },
) {
  const options = { ...command.options, ...COLOUR_OPTIONS, ...HELP_OPTION, ns: GLOBAL_OPTIONS.ns };
  const { given, operands, wrapped } = await splitOffWrapped(command, options, words);
  if (given.help) {
    const showHelp = () => {
      print(helpText(`ipckit ${command.name}`, withHelp(command)));
      return Exit.ok;
    };
    return { invocation: undefined, run: showHelp };
  }
  if (given.ns && inBatch) throw usageError('--ns goes before the command: ipckit --ns PID batch');
  const ns = readOptions({ ns: GLOBAL_OPTIONS.ns }, given).ns ?? outerNs;
  if (ns !== (outerNs ?? ns)) throw usageError('--ns was given twice, with different PIDs');
  if (command.wraps && ns !== undefined)
    throw usageError(
      `--ns does not work with '${command.name}': start ipckit itself there, with nsenter`,
    );
  const colour = readOptions(COLOUR_OPTIONS, given);
  const invocation = toInvocation(command, given, operands, wrapped, inBatch);
  function run(): number | Promise<number> {
    applyColour(colour);
    if (ns !== undefined) enterNamespaceOf(ns);
    return command.run(invocation, command.check?.(invocation));
  }
  return { invocation, run };
}

export async function runCommand(command: Command, words: string[], ns?: number): Promise<number> {
  return (await prepareCommand(command, words, { ns })).run();
}

/** `skip` is the number of arguments that named the command. */
export function start(command: Command, skip: number): Promise<number> {
  return runCommand(command, programArguments().slice(skip)).catch(report);
}
