// Picks the native command, loads only that, and turns errors into exit codes.
import { version } from '../../package.json';
import { programArguments } from '../base/arguments';
import { Exit, usageError } from '../base/errors';
import { STDERR, STDOUT } from '../base/stdio';
import { TOOLS } from '../compat/tools';
import { report } from '../output/failures';
import { print } from '../output/printer';
import { setColourChoice } from '../output/terminal';
import type { Command, Values } from './define';
import { COLOUR_OPTIONS, GLOBAL_OPTIONS, HELP_OPTION } from './globals';
import { readOptions, refuseUnknownCommand, split, toInvocation } from './parse';
import { COMMANDS, GROUPS } from './registry';

async function enterNamespace(pid: number | undefined): Promise<void> {
  if (pid !== undefined) (await import('../ipc/namespace')).enterNamespaceOf(pid);
}

function applyColour({ color, noColor }: Values<typeof COLOUR_OPTIONS>): void {
  if (noColor || color) setColourChoice(noColor ? 'never' : (color ?? 'auto'));
}

async function runCommand(
  command: Command,
  words: string[],
  ns: number | undefined,
): Promise<number> {
  const end = command.wraps && words.includes('--') ? words.indexOf('--') : words.length;
  const options = { ...command.options, ...COLOUR_OPTIONS, ...HELP_OPTION, ns: GLOBAL_OPTIONS.ns };
  const { given, operands } = split(`ipckit ${command.name}`, options, words.slice(0, end));
  if (given.help) {
    const { helpFor, manualOf } = await import('./manuals');
    print(helpFor(manualOf(command)));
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
  await enterNamespace(ns);
  return command.run(invocation);
}

/** Help that was asked for goes to stdout. In place of a missing command it is an error. */
async function showOverview(group: string | undefined, asked: boolean): Promise<number> {
  print(await (await import('./manuals')).overview(group), asked ? STDOUT : STDERR);
  return asked ? Exit.ok : Exit.usage;
}

async function dispatch(words: string[], ns: number | undefined): Promise<number> {
  const [first, second] = words;
  if (first === undefined) return showOverview(undefined, false);
  if (first === 'help') {
    return second === undefined
      ? showOverview(undefined, true)
      : dispatch([...words.slice(1, 3), '--help'], ns);
  }
  const tool = Object.hasOwn(TOOLS, first) ? TOOLS[first] : undefined;
  if (tool) {
    await enterNamespace(ns);
    return (await import('../compat/run')).runTool(await tool(), words.slice(1));
  }
  const isGroup = Object.hasOwn(GROUPS, first);
  const name = isGroup ? `${first} ${second ?? ''}` : first;
  const load = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (load) return runCommand((await load()).default, words.slice(isGroup ? 2 : 1), ns);

  const names = Object.keys(COMMANDS).map((each) => each.split(' '));
  if (!isGroup)
    refuseUnknownCommand('ipckit', first, [
      ...new Set(names.map(([word = '']) => word)),
      ...Object.keys(TOOLS),
    ]);
  if (second === undefined || second === '--help' || second === '-h')
    return showOverview(first, second !== undefined);
  return refuseUnknownCommand(
    `ipckit ${first}`,
    second,
    names.flatMap(([group, word]) => (group === first && word) || []),
  );
}

async function run(words: string[]): Promise<number> {
  if (!words[0]?.startsWith('-')) return dispatch(words, undefined);
  const { given, operands } = split('ipckit', GLOBAL_OPTIONS, words, true);
  const globals = readOptions(GLOBAL_OPTIONS, given);
  applyColour(globals);
  if (!globals.version)
    return dispatch(globals.help ? ['help', ...operands] : operands, globals.ns);
  print(`ipckit ${version}\n`);
  return Exit.ok;
}

export async function main(): Promise<number> {
  try {
    return await run(programArguments());
  } catch (error) {
    return report(error);
  }
}
