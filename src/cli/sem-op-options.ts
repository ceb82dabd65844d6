// What sem op, sem wait and sem post share.
import { Exit, usageError } from '../base/errors';
import { holdSignals } from '../base/signals';
import { parseOperations } from '../input/sem-operations';
import { resolve } from '../ipc/lookup';
import { parseTarget } from '../ipc/refs';
import { applyOperations } from '../ipc/sem/semaphore';
import type { WaitOptions } from '../ipc/wait';
import { exits } from './declaration';
import { objectArgument, WAIT_CHOICE, WAIT_OPTIONS } from './shared-options';

/** With `,undo` in a process of its own, an operation would be undone at once. */
export function readOperations(words: string[], mayUndo: boolean) {
  const operations = parseOperations(words);
  if (!mayUndo && operations.some(({ undo }) => undo))
    throw usageError(
      ",undo works only in 'ipckit batch'; to hold a semaphore while a command runs, use 'ipckit sem run'",
    );
  return operations;
}

export async function operate(
  name: string,
  words: string[],
  waiting: WaitOptions,
  inBatch = false,
): Promise<number> {
  const operations = readOperations(words, inBatch);
  const set = resolve(parseTarget(name, 'sem'));
  // So that death by a signal means that nothing was changed.
  holdSignals();
  await applyOperations(set, operations, waiting);
  return Exit.ok;
}

export const SEM_OP_DECLARATION = {
  args: [objectArgument('sem')],
  options: WAIT_OPTIONS,
  exclusive: [WAIT_CHOICE],
  holdsSignals: true,
  exits: exits('wouldBlock', 'notFound', 'denied'),
};
