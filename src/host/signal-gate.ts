// For a process that runs many commands, of which only some hold signals back.
import { checkSignals, holdSignals } from '../base/signals';
import { signalSwitch } from '../libc/signal-actions';

/** A request to stop ends the process at once, except during `holding`. */
export function signalGate() {
  const { toHandlers, toDefault } = signalSwitch(holdSignals());
  toDefault();
  return {
    /** A signal that came during `work` is thrown after it. */
    async holding<T>(work: () => Promise<T>): Promise<T> {
      toHandlers();
      const result = await work();
      toDefault();
      // Twice, as the event loop may already be past the point at which it looks for signals.
      await checkSignals();
      await checkSignals();
      return result;
    },
  };
}
