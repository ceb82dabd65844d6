// From a line of a batch to a command that is ready to run.
import { lookUp } from '../../base/collections';
import { usageError } from '../../base/errors';
import { quote } from '../../base/text';
import { LONGEST_LINE, type ScriptLine } from '../../input/script-lines';
import { splitWords } from '../../input/shell-words';
import type { Command, Invocation, Options, Registry } from '../declaration';
import { prepareCommand } from '../run-command';

export interface Step {
  command: Command;
  words: string[];
  /** A line that only asks for help has none. */
  invocation: Invocation<Options> | undefined;
  run: () => number | Promise<number>;
}

function whyRefused({ command, invocation }: Step): string | undefined {
  if (command.needsTerminal) return 'it needs a terminal';
  return invocation && command.readsStdin?.(invocation) ? 'in this form it needs stdin' : undefined;
}

const REMEMBERED = { lines: 256, length: 200 };

export class StepReader {
  private readonly steps = new Map<string, Step>();
  private readonly loaded = new Map<string, Command>();

  constructor(private readonly registry: Registry) {}

  private async load(name: string): Promise<Command> {
    const { commands, tools } = this.registry;
    if (Object.hasOwn(tools, name))
      throw usageError(`${quote(name)} cannot run in a batch: only native commands can`);
    const load = lookUp(commands, name);
    if (!load) throw usageError(`unknown command ${quote(name.trim())}; see 'ipckit --help'`);
    const command = (await load()).default;
    if (command.wraps)
      throw usageError(`${quote(name)} cannot run in a batch: it needs a child process`);
    this.loaded.set(name, command);
    return command;
  }

  /** Scripts repeat their lines, and reading one takes longer than a semop does. */
  remembered({ text }: ScriptLine): Step | undefined {
    return text === undefined ? undefined : this.steps.get(text);
  }

  /** Reading an option can look up a user, read a file or print a notice, so that is done anew. */
  private remember(text: string, step: Step): void {
    if (text.length > REMEMBERED.length || step.words.some((word) => /^-\D/.test(word))) return;
    if (this.steps.size === REMEMBERED.lines) this.steps.clear();
    this.steps.set(text, step);
  }

  /** Nothing for a blank line or a comment. */
  async read({ text }: ScriptLine): Promise<Step | undefined> {
    if (text === undefined) throw usageError(`it is longer than ${LONGEST_LINE} bytes`);
    if (text.includes('\r'))
      throw usageError(
        "it has a carriage return inside it; end lines with LF or CRLF, and write one in a word as $'\\r'",
      );
    const words = splitWords(text);
    if (words.length === 0) return undefined;
    // A line that was copied from a shell script works as it is.
    if (words[0] === 'ipckit') words.shift();
    const [first, second = ''] = words;
    if (first === undefined) throw usageError("the command is missing; see 'ipckit --help'");
    const { groups, aliases } = this.registry;
    const isGroup = Object.hasOwn(groups, first);
    const name = isGroup ? `${first} ${second}` : (lookUp(aliases, first) ?? first);
    const command = this.loaded.get(name) ?? (await this.load(name));
    const step = {
      command,
      words,
      ...(await prepareCommand(command, words.slice(isGroup ? 2 : 1), { inBatch: true })),
    };
    const why = whyRefused(step);
    if (why) throw usageError(`${quote(name)} cannot run in a batch: ${why}`);
    this.remember(text, step);
    return step;
  }
}
