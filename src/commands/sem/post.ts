import { defineCommand } from '../../cli/declaration';
import { operate, SEM_OP_DECLARATION } from '../../cli/sem-op-options';

export default defineCommand({
  ...SEM_OP_DECLARATION,
  name: 'sem post',
  summary: 'Add one to the semaphore',
  description: ['This is short for sem op SEMAPHORE +1. It never waits.'],
  examples: [['ipckit sem post /ready', 'Let one waiter through']],
  run: ({ args: [name = ''], options }) => operate(name, ['+1'], options),
});
