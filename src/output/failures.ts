import { Exit, Interrupted } from '../base/errors';
import { dieBy } from '../base/signals';
import { notice } from '../base/stdio';
import { toFailure } from '../host/system-errors';

/** Says what went wrong and gives the exit status. After an interruption it does not return. */
export function report(error: unknown, say = notice): number {
  const failure = toFailure(error);
  if (failure.message) say(failure.message);
  if (failure instanceof Interrupted) dieBy(failure.signal);
  return failure.status;
}

/** Acts on every target even if some fail. The first failure gives the status. */
export function forEachTarget<T>(targets: Iterable<T>, act: (target: T) => void): number {
  let status: number = Exit.ok;
  for (const target of targets) {
    try {
      act(target);
    } catch (error) {
      const failed = report(error);
      status ||= failed;
    }
  }
  return status;
}
