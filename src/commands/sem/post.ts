import { defineCommand } from '../../cli/declaration';
import { checkOperations, SEM_OP_DECLARATION } from '../../cli/sem-op';

export default defineCommand({
  ...SEM_OP_DECLARATION,
  name: 'sem post',
  summary: 'Add one to the semaphore',
  description: ['This is short for sem op SEMAPHORE +1. It never waits.'],
  examples: [['ipckit sem post /ready', 'Let one waiter through']],
  check: ({ args: [name = ''] }) => checkOperations(name, ['+1']),
});
