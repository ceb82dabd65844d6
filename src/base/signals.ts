import { atCommandEnd } from './command-scope';
import { Interrupted } from './errors';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const listening = new Set<NodeJS.Signals>();
let caught: NodeJS.Signals | undefined;
let onCaught: (() => void) | undefined;

function remember(signal: NodeJS.Signals): void {
  caught ??= signal;
  onCaught?.();
}

/** From now on, a request to stop takes effect only at `checkSignals` or in a wait. */
export function holdSignals(except: NodeJS.Signals[] = []) {
  const held = STOP_SIGNALS.filter((signal) => !except.includes(signal));
  for (const signal of held) {
    if (listening.has(signal)) continue;
    listening.add(signal);
    process.on(signal, remember);
    atCommandEnd(() => {
      process.off(signal, remember);
      listening.delete(signal);
      caught = undefined;
    });
  }
  return held;
}

/** Runs `action` as soon as a held signal comes, as to end a wait, or now if one has come. */
export function onHeldSignal(action: (() => void) | undefined): void {
  onCaught = action;
  if (caught) action?.();
}

export function throwIfInterrupted(): void {
  if (caught) throw new Interrupted(caught);
}

/** Node delivers signals from its event loop, so a busy loop has to call this. */
export async function checkSignals(): Promise<void> {
  await new Promise(setImmediate);
  throwIfInterrupted();
}

/** Ends the process by `signal`, so that the parent sees the real cause. */
export function dieBy(signal: NodeJS.Signals): void {
  // Removing the last listener restores the default action, even for SIGPIPE, which Node ignores.
  process.on(signal, remember).removeAllListeners(signal);
  process.kill(process.pid, signal);
}
