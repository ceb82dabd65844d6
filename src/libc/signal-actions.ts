import { C, type Signal } from './abi';
import { call, NULL, prepare } from './call';
import { nativeBuffer } from './memory';

/** More than any libc's `struct sigaction`. All zeros is the default action. */
const ACTION_ROOM = 256;

/**
 * Switches signals between the handlers that they have now and their default action. Removing a
 * listener would do that too, but would also drop a signal that was caught and not yet delivered.
 */
export function signalSwitch(signals: Signal[]) {
  const usual = nativeBuffer(ACTION_ROOM).address;
  const setters = signals.map((signal) => {
    const saved = nativeBuffer(ACTION_ROOM).address;
    call('sigaction', [C[signal], NULL, saved]);
    return [saved, usual].map((action) => prepare('sigaction', [C[signal], action, NULL]));
  });
  const set = (which: 0 | 1) => () => {
    for (const pair of setters) pair[which]?.();
  };
  return { toHandlers: set(0), toDefault: set(1) };
}
