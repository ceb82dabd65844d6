import { defineCommand } from '../../cli/declaration';
import { operate, SEM_OP_DECLARATION } from '../../cli/sem-op-options';

export default defineCommand({
  ...SEM_OP_DECLARATION,
  name: 'sem wait',
  summary: 'Wait until the semaphore is above zero, and subtract one',
  description: [
    'Short for sem op SEMAPHORE -1. Nothing gives it back for you: for a lock, use sem run.',
  ],
  examples: [['ipckit sem wait /ready --timeout 1m', 'Wait up to a minute for a post']],
  run: ({ args: [name = ''], options }) => operate(name, ['-1'], options),
});
