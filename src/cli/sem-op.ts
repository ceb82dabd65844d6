// What sem op, sem wait and sem post share.
import { Exit, usageError } from '../base/errors';
import { holdSignals } from '../base/signals';
import { parseOperations } from '../input/sem-operations';
import { resolve } from '../ipc/lookup';
import { parseTarget } from '../ipc/refs';
import { applyOperations, singleOperation } from '../ipc/sem/semaphore';
import type { WaitOptions } from '../ipc/wait';
import { exits } from './declaration';
import { objectArgument, WAIT_CHOICE, WAIT_OPTIONS } from './shared-options';

export function checkOperations(name: string, words: string[], mayUndo = false) {
  const operations = parseOperations(words);
  // In a process of its own, an operation with `,undo` would be undone at once.
  if (!mayUndo && operations.some(({ undo }) => undo))
    throw usageError(
      ",undo works only in 'ipckit batch'; to hold a semaphore while a command runs, use 'ipckit sem run'",
    );
  const target = parseTarget(name, 'sem');
  if (target.family === 'posix') singleOperation(operations);
  return { target, operations };
}

export const SEM_OP_DECLARATION = {
  args: [objectArgument('sem')],
  options: WAIT_OPTIONS,
  exclusive: [WAIT_CHOICE],
  holdsSignals: true,
  exits: exits('wouldBlock', 'notFound', 'denied'),
  async run({ options }: { options: WaitOptions }, checked: ReturnType<typeof checkOperations>) {
    const set = resolve(checked.target);
    // So that death by a signal means that nothing was changed.
    holdSignals();
    await applyOperations(set, checked.operations, options);
    return Exit.ok;
  },
};
