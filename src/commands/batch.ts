import { runBatch } from '../cli/batch/batch';
import { defineCommand, EXIT_MEANINGS, flag, type Registry } from '../cli/declaration';
import { requireNativeCode } from '../host/native-code';

export default (registry: Registry) =>
  defineCommand({
    name: 'batch',
    summary: 'Run many commands in one process, one to a line',
    description: [
      'This saves starting ipckit for each operation of a script. Words are quoted as in sh, and nothing is expanded. Blank lines and lines that start with # are skipped. A line can be 1 MiB long. Commands that need stdin, a terminal or a child process are refused.',
      'Output passes straight through. At the first failure it stops with that status, and names the line. A FILE is checked as a whole before any line runs.',
      'With --reply it goes on after failures, and answers each command at once with exactly one line: the status, a space, and then the output or the error, escaped so that printf %b restores it. If a reply cannot be written, the messages in it go back to their queue.',
      "Only here, 'sem op S -1,undo' takes a lock that the kernel gives back when the batch ends, however it ends.",
    ],
    args: [
      {
        name: '[FILE]',
        help: 'the commands, without the word ipckit (default: stdin)',
        complete: 'file',
      },
    ],
    options: {
      keepGoing: flag(
        '--keep-going',
        'run the other lines after a failure, and exit with the status of the first',
      ),
      reply: flag('--reply', "answer each command with one line, for a shell's coprocess"),
    },
    readsStdin: () => true,
    examples: [
      ["printf 'sem post /ready\\nmsg send /jobs start\\n' | ipckit batch", 'Run two commands'],
      [
        'coproc IPC { ipckit batch --reply; }',
        'Keep one ipckit running for the whole of a bash script',
      ],
    ],
    exits: EXIT_MEANINGS,
    run({ args: [path], options }) {
      requireNativeCode();
      return runBatch(registry, path, options);
    },
  });
