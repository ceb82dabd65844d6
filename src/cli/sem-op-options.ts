// What sem op, sem wait and sem post share.
import { Exit } from '../base/errors';
import { holdSignals } from '../base/signals';
import { parseOperations } from '../input/sem-operations';
import { resolve } from '../ipc/lookup';
import { parseTarget } from '../ipc/refs';
import { applyOperations } from '../ipc/sem/semaphore';
import type { WaitOptions } from '../ipc/wait';
import { exits } from './declaration';
import { objectArgument, WAIT_CHOICE, WAIT_OPTIONS } from './shared-options';

export async function operate(
  name: string,
  words: string[],
  waiting: WaitOptions,
): Promise<number> {
  const operations = parseOperations(words);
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
  exits: exits('wouldBlock', 'notFound', 'denied'),
};
