// Calls that sleep in the kernel run on Node's worker thread, so that the event loop still sees
// signals, timers and file events. On the main thread, a signal that came just before the call
// would be noticed only after it, which may be never.
import { C, type Signal } from './abi';
import { binding } from './binding';
import { call, describeCall, Returns, valueOrErrno, type Argument, type Outcome } from './call';

/** A call in progress. Node cannot exit until it has ended. */
export interface BlockedCall {
  /** The result, or minus errno. */
  result: Promise<number>;
  /** Makes the call end soon with EINTR, unless it succeeds first. */
  interrupt(): void;
}

let worker: Promise<number> | undefined;
let inherited: (() => Promise<unknown>) | undefined;

export async function callOnWorker(name: string, args: Argument[], long = false): Promise<number> {
  const descriptor = describeCall(name, args, long ? Returns.long : Returns.int);
  const pending = binding().load({ ...descriptor, errno: true, runInNewThread: true });
  return valueOrErrno(await (pending as Promise<Outcome>));
}

/** Registers what the worker must do before its first call, in case it is already running. */
export function beforeFirstBlockingCall(action: () => Promise<unknown>): void {
  inherited = action;
}

/** Makes `signal` end a system call with EINTR. Node's handlers ask for a restart. */
export function interruptCallsOn(signal: Signal): void {
  call('siginterrupt', [C[signal], 1]);
}

async function startWorker(): Promise<number> {
  // With a pool of one, the thread that answers now makes every later call. The launcher sets
  // this too, as a preloaded module may start the pool before we run.
  process.env.UV_THREADPOOL_SIZE = '1';
  process.on('SIGURG', () => undefined);
  interruptCallsOn('SIGURG');
  await inherited?.();
  return callOnWorker('pthread_self', [], true);
}

export function startCall(name: string, args: Argument[], long = false): BlockedCall {
  const thread = (worker ??= startWorker());
  let nudging: NodeJS.Timeout | undefined;
  const nudge = () => void thread.then((id) => call('pthread_kill', [id, C.SIGURG]));
  return {
    result: thread.then(() => callOnWorker(name, args, long)).finally(() => clearInterval(nudging)),
    interrupt() {
      // One signal could arrive before the thread has entered the call.
      nudging ??= setInterval(nudge, 2);
      nudge();
    },
  };
}
