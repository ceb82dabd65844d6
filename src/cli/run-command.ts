// From a command line to a running command, and from its errors to an exit code.
import { programArguments } from '../base/arguments';
import { Exit, usageError } from '../base/errors';
import { enterNamespaceOf } from '../host/namespace';
import { report } from '../output/failures';
import { print } from '../output/printer';
import type { Command } from './declaration';
import {
  applyColour,
  asksForHelp,
  COLOUR_OPTIONS,
  GLOBAL_OPTIONS,
  HELP_OPTION,
  withHelp,
} from './global-options';
import { helpText } from './help';
import { readOptions, split, toInvocation } from './parse';

/** `words` come after the command's name. `ns` is the PID given with --ns. */
export async function runCommand(command: Command, words: string[], ns?: number): Promise<number> {
  const typed = `ipckit ${command.name}`;
  const end = command.wraps && words.includes('--') ? words.indexOf('--') : words.length;
  // Otherwise the wrapped command's options would be refused as ours.
  if (command.wraps && end >= words.length - 1 && !words.some(asksForHelp))
    throw usageError(`give the command to run after --; see '${typed} --help'`);
  const options = { ...command.options, ...COLOUR_OPTIONS, ...HELP_OPTION, ns: GLOBAL_OPTIONS.ns };
  const { given, operands } = await split(typed, options, words.slice(0, end));
  if (given.help) {
    print(helpText(typed, withHelp(command)));
    return Exit.ok;
  }
  if (given.ns) throw usageError(`--ns goes before the command: ipckit --ns PID ${command.name}`);
  if (command.wraps && ns !== undefined) {
    throw usageError(
      `--ns does not work with '${command.name}': start ipckit itself there, with nsenter`,
    );
  }
  applyColour(readOptions(COLOUR_OPTIONS, given));
  const invocation = toInvocation(command, given, operands, words.slice(end + 1));
  if (ns !== undefined) enterNamespaceOf(ns);
  return command.run(invocation);
}

/** `skip` is the number of arguments that named the command. */
export function start(command: Command, skip: number): Promise<number> {
  return runCommand(command, programArguments().slice(skip)).catch(report);
}
