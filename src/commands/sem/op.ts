import { defineCommand } from '../../cli/declaration';
import { checkOperations, SEM_OP_DECLARATION } from '../../cli/sem-op';
import { objectArgument } from '../../cli/shared-options';

export default defineCommand({
  ...SEM_OP_DECLARATION,
  name: 'sem op',
  summary: 'Apply several operations to a set at once, or none of them',
  description: [
    'A positive DELTA adds. A negative one waits until it can subtract, and 0 waits until the value is zero. With ,nowait the whole call exits 3 if that operation would wait. A POSIX semaphore takes one -1 or +1.',
    "With ,undo, which works only in 'ipckit batch', the kernel reverses the operation when the batch ends, however it ends.",
  ],
  args: [
    objectArgument('sem'),
    {
      name: '<OP...>',
      help: '[NUM:]DELTA[,nowait][,undo]; NUM is 0 if left out, and may be a range such as 0-3',
    },
  ],
  examples: [
    [
      'ipckit sem op 5 0:-1 1:+2 2:0,nowait',
      'Take one from the first and add two to the second, if the third is zero',
    ],
    ['ipckit sem op 5 0-3:+1', 'Add one to each of four'],
  ],
  check: ({ args: [name = '', ...words], inBatch }) => checkOperations(name, words, inBatch),
});
