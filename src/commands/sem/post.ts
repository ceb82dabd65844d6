import { defineCommand } from '../../cli/declaration';
import { operate, OPERATING } from '../../cli/sem-op-options';

export default defineCommand({
  ...OPERATING,
  name: 'sem post',
  summary: 'Add one to the semaphore',
  description: ['Short for sem op SEMAPHORE +1. It never waits.'],
  examples: [['ipckit sem post /ready', 'Let one waiter through']],
  run: ({ args: [name = ''], options }) => operate(name, ['+1'], options),
});
