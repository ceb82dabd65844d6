// Options that are not tied to one command.
import { rephrasing } from '../base/errors';
import { INT_MAX } from '../base/numbers';
import { integerFrom, oneOf } from '../input/units';
import { setColourChoice } from '../output/terminal';
import { flag, value, type Values } from './declaration';
import type { Manual } from './manual';

const WHEN = ['always', 'never', 'auto'] as const;

export const COLOUR_OPTIONS = {
  color: value(
    '--color[=WHEN]',
    'use colour: always, never or auto',
    (text) => oneOf(WHEN)(text || 'always'),
    { complete: WHEN },
  ),
  noColor: flag('--no-color', 'the same as --color=never'),
};

export const HELP_OPTION = { help: flag('-h, --help', 'print this help') };

export const asksForHelp = (word: string) => word === '-h' || word === '--help';

export const GLOBAL_OPTIONS = {
  ns: value(
    '--ns <PID>',
    "work in that process's IPC namespace and /dev/shm",
    (text) =>
      rephrasing(
        (why) => `${why}; 'ipckit namespaces' shows a PID for each container`,
        () => integerFrom(1, INT_MAX)(text),
      ),
    { complete: 'pid' },
  ),
  ...COLOUR_OPTIONS,
  version: flag('-V, --version', 'print the version'),
  ...HELP_OPTION,
};

export function applyColour({ color, noColor }: Values<typeof COLOUR_OPTIONS>): void {
  const choice = noColor ? 'never' : color;
  if (choice) setColourChoice(choice);
}

export function withHelp(manual: Manual): Manual {
  return { ...manual, options: { ...manual.options, ...HELP_OPTION } };
}
