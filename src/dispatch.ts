// For a command line that does not begin with a command: global options, help and mistakes.
import { version } from '../package.json';
import { programArguments } from './base/arguments';
import { lookUp } from './base/collections';
import { Exit, usageError } from './base/errors';
import { STDERR, STDOUT } from './base/stdio';
import { applyColour, asksForHelp, GLOBAL_OPTIONS } from './cli/global-options';
import { overview } from './cli/manual-tree';
import { readOptions, refuseUnknownCommand, splitOptions } from './cli/parse';
import { runCommand } from './cli/run-command';
import { runTool } from './compat/start';
import { TOOLS } from './compat/tools';
import { enterNamespaceOf } from './host/namespace';
import { report } from './output/failures';
import { print } from './output/printer';
import { COMMANDS, GROUPS, REGISTRY } from './registry';

const FOR_ANY_KIND = ['ls', 'clean', 'rm', 'set', 'stat', 'who'];

/** Help that was asked for goes to stdout. In place of a missing command it is an error. */
async function showOverview(group: string | undefined, asked: boolean): Promise<number> {
  print(await overview(REGISTRY, group), asked ? STDOUT : STDERR);
  return asked ? Exit.ok : Exit.usage;
}

async function dispatch(words: string[], ns?: number): Promise<number> {
  const [word, second] = words;
  if (word === undefined) return showOverview(undefined, false);
  const first = lookUp(REGISTRY.aliases, word) ?? word;
  if (first === 'help')
    return second === undefined
      ? showOverview(undefined, true)
      : dispatch([...words.slice(1, 3), '--help']);
  const tool = lookUp(TOOLS, first);
  if (tool) {
    if (ns !== undefined) enterNamespaceOf(ns);
    return runTool(await tool(), words.slice(1));
  }
  const isGroup = lookUp(GROUPS, first) !== undefined;
  const load = lookUp(COMMANDS, isGroup ? `${first} ${second ?? ''}` : first);
  if (load) return runCommand((await load()).default, words.slice(isGroup ? 2 : 1), ns);

  const names = [...Object.keys(COMMANDS), ...Object.keys(TOOLS)].map((name) => name.split(' '));
  if (!isGroup)
    return refuseUnknownCommand('ipckit', first, [...new Set(names.map(([word = '']) => word))]);
  if (second === undefined || asksForHelp(second)) return showOverview(first, second !== undefined);
  if (FOR_ANY_KIND.includes(second)) {
    const object = second === 'ls' || second === 'clean' ? first : `${first}:ID`;
    throw usageError(`'${second}' works on every kind: write 'ipckit ${second} ${object}'`);
  }
  return refuseUnknownCommand(
    `ipckit ${first}`,
    second,
    names.flatMap(([group, word]) => (group === first && word) || []),
  );
}

async function run(words: string[]): Promise<number> {
  const { given, operands } = await splitOptions('ipckit', GLOBAL_OPTIONS, words, true);
  const globals = readOptions(GLOBAL_OPTIONS, given);
  applyColour(globals);
  if (!globals.version)
    return dispatch(globals.help ? ['help', ...operands] : operands, globals.ns);
  print(`ipckit ${version}\n`);
  return Exit.ok;
}

export function main(): Promise<number> {
  return run(programArguments()).catch(report);
}
