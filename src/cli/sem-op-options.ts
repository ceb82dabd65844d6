// What sem op, sem wait and sem post share.
import { Exit } from '../base/errors';
import { holdSignals } from '../base/signals';
import { resolve } from '../ipc/lookup';
import { parseOperations } from '../input/sem-operations';
import { parseTarget } from '../ipc/refs';
import { applyOperations } from '../ipc/sem/semaphore';
import type { Patience } from '../ipc/wait';
import { objectArgument, WAIT_CHOICE, WAIT_OPTIONS } from './shared-options';
import { exits } from './declaration';

export async function operate(name: string, words: string[], patience: Patience): Promise<number> {
  const operations = parseOperations(words);
  const set = resolve(parseTarget(name, 'sem'));
  // So that death by a signal means that nothing was changed.
  holdSignals();
  await applyOperations(set, operations, patience);
  return Exit.ok;
}

export const OPERATING = {
  args: [objectArgument('sem')],
  options: WAIT_OPTIONS,
  exclusive: [WAIT_CHOICE],
  exits: exits('wouldBlock', 'notFound', 'denied'),
};
