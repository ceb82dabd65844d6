import { Exit } from '../base/errors';
import { bashCompletion } from '../cli/completion/bash';
import { fishCompletion } from '../cli/completion/fish';
import { zshCompletion } from '../cli/completion/zsh';
import { defineCommand, exits, type Registry } from '../cli/declaration';
import { manualTree } from '../cli/manual-tree';
import { oneOf } from '../input/units';
import { print } from '../output/printer';

const SHELLS = ['bash', 'zsh', 'fish'] as const;
const SCRIPTS = { bash: bashCompletion, zsh: zshCompletion, fish: fishCompletion };

export default (registry: Registry) =>
  defineCommand({
    name: 'completion',
    summary: 'Print a completion script for bash, zsh or fish',
    description: [
      'It completes commands, options, their values, and the refs of objects that exist.',
    ],
    args: [{ name: '<SHELL>', help: 'bash, zsh or fish', complete: SHELLS }],
    options: {},
    examples: [
      ['source <(ipckit completion bash)', 'In ~/.bashrc'],
      ['source <(ipckit completion zsh)', 'In ~/.zshrc, after compinit'],
      ['ipckit completion fish | source', 'In ~/.config/fish/config.fish'],
    ],
    check: ({ args: [shell = ''] }) => oneOf(SHELLS)(shell),
    exits: exits(),
    async run(_, shell) {
      print(SCRIPTS[shell](await manualTree(registry)));
      return Exit.ok;
    },
  });
