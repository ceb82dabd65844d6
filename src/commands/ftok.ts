import { Exit } from '../base/errors';
import { defineCommand, exits } from '../cli/declaration';
import { formatKey, ftok } from '../ipc/refs';
import { print } from '../output/printer';

export default defineCommand({
  name: 'ftok',
  summary: 'Print the System V key that ftok(3) makes from a file',
  description: ['Any command also takes such a key directly, as ftok:PATH:PROJ.'],
  args: [
    { name: '<PATH>', help: 'a file or folder that exists', complete: 'file' },
    { name: '<PROJ>', help: 'a number from 1 to 255, or one character that is not a digit' },
  ],
  options: {},
  examples: [['ipckit ftok /etc/passwd A', "The key that C's ftok(\"/etc/passwd\", 'A') gives"]],
  exits: exits('notFound', 'denied'),
  run({ args: [path = '', project = ''] }) {
    print(`${formatKey(ftok(path, project))}\n`);
    return Exit.ok;
  },
});
