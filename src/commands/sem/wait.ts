import { defineCommand } from '../../cli/declaration';
import { checkOperations, SEM_OP_DECLARATION } from '../../cli/sem-op';

export default defineCommand({
  ...SEM_OP_DECLARATION,
  name: 'sem wait',
  summary: 'Wait until the semaphore is above zero, and subtract one',
  description: [
    'This is short for sem op SEMAPHORE -1. The semaphore is not given back when your script ends, so use sem run for a lock.',
  ],
  examples: [['ipckit sem wait /ready --timeout 1m', 'Wait up to a minute for a post']],
  check: ({ args: [name = ''] }) => checkOperations(name, ['-1']),
});
