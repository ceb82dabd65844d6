// Calls that sleep in the kernel run on a thread of our own, so that the event loop still sees
// signals, timers and file events. On the main thread, a signal that came just before the call
// would be noticed only after it, which may be never.
import { C, type Signal } from './abi';
import type { CallingThread } from './backend';
import { binding } from './binding';
import { call, Returns, type Argument } from './call';
import { typed, type Result } from './results';
import { startWorker } from './worker';

/** A call in progress. */
export interface BlockedCall {
  result: Promise<Result>;
  /** Makes the call end soon as `interrupted`, unless it succeeds first. */
  interrupt(): void;
}

let current: CallingThread | undefined;

function startThread(): CallingThread {
  if (process.listenerCount('SIGURG') === 0) process.on('SIGURG', () => undefined);
  interruptCallsOn('SIGURG');
  return binding().quickThread?.() ?? startWorker();
}

/** The next call is made by a new thread. No call may be in progress. */
export function replaceWorker(): void {
  current?.quit();
  current = undefined;
}

/** Makes `signal` end a system call with EINTR. The runtime's handlers ask for a restart. */
export function interruptCallsOn(signal: Signal): void {
  call('siginterrupt', [C[signal], 1]);
}

/** The arguments are integers and addresses. Only one call can be in progress. */
export function startCall(name: string, args: Argument[], long = false): BlockedCall {
  const thread = (current ??= startThread());
  const nudge = () => thread.id && call('pthread_kill', [thread.id, C.SIGURG]);
  let nudging: NodeJS.Timeout | undefined;
  return {
    result: thread
      .call({ name, args, returns: long ? Returns.long : Returns.int })
      .then((result) => typed(result, name))
      .finally(() => clearInterval(nudging)),
    interrupt() {
      // One signal could arrive before the thread has entered the call.
      nudging ??= setInterval(nudge, 2);
      nudge();
    },
  };
}
