import { Exit } from '../../base/errors';
import { defineCommand, exits } from '../../cli/declaration';
import { jsonFlag, objectArgument } from '../../cli/shared-options';
import { integerFrom } from '../../input/units';
import { resolve } from '../../ipc/lookup';
import { parseTarget } from '../../ipc/refs';
import { readSemaphores, readValues, requireSemaphore } from '../../ipc/sem/semaphore';
import { jsonArray } from '../../output/json';
import { print } from '../../output/printer';

export default defineCommand({
  name: 'sem get',
  summary: 'Print the value of a semaphore, or all values of a set',
  description: [],
  args: [objectArgument('sem'), { name: '[NUM]', help: 'only this semaphore, counting from 0' }],
  options: { json: jsonFlag('an array of num, value, pid, ncount and zcount') },
  examples: [['ipckit sem get 0x10c4 0', 'Print the value of the first semaphore in a set']],
  exits: exits('notFound', 'denied'),
  check: ({ args: [name = '', num] }) => ({
    num: num === undefined ? undefined : integerFrom(0)(num),
    target: parseTarget(name, 'sem'),
  }),
  run({ options }, { num, target }) {
    const set = resolve(target);
    function chosen<T>(all: T[]): T[] {
      if (num === undefined) return all;
      requireSemaphore(set, num, all.length);
      return all.slice(num, num + 1);
    }
    print(
      options.json
        ? jsonArray(chosen(readSemaphores(set)))
        : `${chosen(readValues(set)).join(' ')}\n`,
    );
    return Exit.ok;
  },
});
