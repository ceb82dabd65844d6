import { Exit } from '../base/errors';
import { holdSignals } from '../base/signals';
import { resolve } from '../ipc/lookup';
import { parseOperations } from '../ipc/operations';
import { parseTarget } from '../ipc/refs';
import { applyOperations } from '../ipc/semaphore';
import type { Patience } from '../ipc/wait';
import { objectArgument, WAIT_CHOICE, WAIT_OPTIONS } from './common';
import { defineCommand, exits } from './define';

async function operate(name: string, words: string[], patience: Patience): Promise<number> {
  const operations = parseOperations(words);
  const set = resolve(parseTarget(name, 'sem'));
  // So that death by a signal means that nothing was changed.
  holdSignals();
  await applyOperations(set, operations, patience);
  return Exit.ok;
}

const SHARED = {
  args: [objectArgument('sem')],
  options: WAIT_OPTIONS,
  exclusive: [WAIT_CHOICE],
  exits: exits('wouldBlock', 'notFound', 'denied'),
};

export default defineCommand({
  ...SHARED,
  name: 'sem op',
  summary: 'Apply operations to a set, all or none',
  description: [
    'A positive DELTA adds. A negative one waits until it can subtract, and 0 waits until the value is zero. With ,nowait the whole call exits 3 if that operation would wait. A POSIX semaphore takes one -1 or +1.',
  ],
  args: [
    objectArgument('sem'),
    {
      name: '<OP...>',
      help: '[NUM:]DELTA[,nowait]; NUM is 0 if left out, and may be a range such as 0-3',
    },
  ],
  examples: [
    [
      'ipckit sem op 5 0:-1 1:+2 2:0,nowait',
      'Take one from the first and add two to the second, if the third is zero',
    ],
    ['ipckit sem op 5 0-3:+1', 'Add one to each of four'],
  ],
  run: ({ args: [name = '', ...words], options }) => operate(name, words, options),
});

export const wait = defineCommand({
  ...SHARED,
  name: 'sem wait',
  summary: 'Wait until the semaphore is above zero, and subtract one',
  description: [
    'Short for sem op SEMAPHORE -1. Nothing gives it back for you: for a lock, use sem run.',
  ],
  examples: [['ipckit sem wait /ready --timeout 1m', 'Wait up to a minute for a post']],
  run: ({ args: [name = ''], options }) => operate(name, ['-1'], options),
});

export const post = defineCommand({
  ...SHARED,
  name: 'sem post',
  summary: 'Add one to the semaphore',
  description: ['Short for sem op SEMAPHORE +1. It never waits.'],
  examples: [['ipckit sem post /ready', 'Let one waiter through']],
  run: ({ args: [name = ''], options }) => operate(name, ['+1'], options),
});
