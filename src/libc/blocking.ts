// Calls that sleep in the kernel run on a thread of our own, so that the event loop still sees
// signals, timers and file events. On the main thread, a signal that came just before the call
// would be noticed only after it, which may be never. A runtime's thread pool will not do: the
// thread has to be known to be interrupted, and has to be in our IPC namespace.
import { Failure } from '../base/errors';
import { sleep } from '../base/files';
import { C, type Signal } from './abi';
import { bindingPath } from './binding';
import { call, describeCall, Returns, type Argument } from './call';
import { hasPathToFolder, inRootFolder } from './current-folder';
import { typed, type Result } from './results';

/** A call in progress. */
export interface BlockedCall {
  result: Promise<Result>;
  /** Makes the call end soon as `interrupted`, unless it succeeds first. */
  interrupt(): void;
}

/** Cells of the memory that the two threads share. */
const [STATE, WAITER, RESULT, THREAD] = [0, 1, 1, 2];
const [IDLE, ASKED, DONE, QUIT] = [0, 1, 2, 3];
/** In a stream most waits are this short, and the event loop would take longer than they do. */
const SHORT_MILLISECONDS = 1;
const MOST_SHORT_WAITS = 32;
const LONGEST_START_MILLISECONDS = 5000;

/** It takes a call from its port, makes it, and wakes the main thread or sends it a message. */
const WORKER_SOURCE = `
const { parentPort, receiveMessageOnPort, workerData } = require('node:worker_threads');
const { path, memory, port, self } = workerData;
const [flags, numbers] = [new Int32Array(memory), new Float64Array(memory)];
const addon = { exports: {} };
process.dlopen(addon, path);
numbers[${THREAD}] = addon.exports.load(self);
for (let state; (state = Atomics.load(flags, ${STATE})) !== ${QUIT}; ) {
  if (state !== ${ASKED}) {
    Atomics.wait(flags, ${STATE}, state);
    continue;
  }
  const { value, errnoCode } = addon.exports.load(receiveMessageOnPort(port).message);
  numbers[${RESULT}] = value === -1 ? -errnoCode : value;
  Atomics.store(flags, ${STATE}, ${DONE});
  Atomics.notify(flags, ${STATE});
  if (Atomics.exchange(flags, ${WAITER}, 0)) parentPort.postMessage(0);
}`;

class CallingThread {
  private readonly memory = new SharedArrayBuffer(24);
  private readonly flags = new Int32Array(this.memory);
  private readonly numbers = new Float64Array(this.memory);
  private readonly send: (call: unknown) => void;
  private calls = 0;
  private wake: (() => void) | undefined;
  private failure: Failure | undefined;

  constructor() {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a wait pays for it
    const threads = require('node:worker_threads') as typeof import('node:worker_threads');
    if (process.listenerCount('SIGURG') === 0) process.on('SIGURG', () => undefined);
    interruptCallsOn('SIGURG');
    const { port1, port2: port } = new threads.MessageChannel();
    const self = describeCall('pthread_self', [], Returns.long);
    const workerData = { path: bindingPath(), memory: this.memory, port, self };
    // Streams of its own keep it from setting up ours, which would make them non-blocking.
    const options = {
      eval: true,
      workerData,
      transferList: [port],
      execArgv: [],
      env: {},
      stdout: true,
      stderr: true,
    };
    new threads.Worker(WORKER_SOURCE, options)
      .on('message', () => this.wake?.())
      .on('error', ({ message }) => {
        this.failure = new Failure(`cannot wait: ${message}`);
        this.wake?.();
      });
    this.send = (descriptor) => port1.postMessage(descriptor);
  }

  /** Returns when the thread runs our code. If it never does, the first call says why. */
  waitForStart(): void {
    for (let left = LONGEST_START_MILLISECONDS; left > 0 && !this.numbers[THREAD]; left--) sleep(1);
  }

  private isDone(): boolean {
    return Atomics.load(this.flags, STATE) === DONE;
  }

  private signal(state: number): void {
    Atomics.store(this.flags, STATE, state);
    Atomics.notify(this.flags, STATE);
  }

  /** Gives the result, or minus errno. */
  async call(descriptor: unknown): Promise<number> {
    this.send(descriptor);
    this.signal(ASKED);
    Atomics.wait(this.flags, STATE, ASKED, SHORT_MILLISECONDS);
    // Signals are seen only from the event loop, so it must turn even if every wait is short.
    if (++this.calls % MOST_SHORT_WAITS === 0) await new Promise(setImmediate);
    // The thread may answer our request for a message while it is still finishing the call before.
    // Such a message says nothing about this call, so we ask again.
    while (!this.isDone()) {
      Atomics.store(this.flags, WAITER, 1);
      if (this.isDone()) break;
      if (this.failure) throw this.failure;
      await new Promise<void>((wake) => (this.wake = wake));
    }
    Atomics.store(this.flags, WAITER, 0);
    Atomics.store(this.flags, STATE, IDLE);
    return this.numbers[RESULT] ?? 0;
  }

  readonly nudge = (): void => {
    const thread = this.numbers[THREAD];
    if (thread) call('pthread_kill', [thread, C.SIGURG]);
  };

  quit(): void {
    this.signal(QUIT);
  }
}

let worker: CallingThread | undefined;

function startThread(): CallingThread {
  if (hasPathToFolder()) return new CallingThread();
  // A thread of Node asks for that path as it starts, and ends if there is none.
  return inRootFolder(() => {
    const thread = new CallingThread();
    thread.waitForStart();
    return thread;
  });
}

/** The next call is made by a new thread. No call may be in progress. */
export function replaceWorker(): void {
  worker?.quit();
  worker = undefined;
}

/** Makes `signal` end a system call with EINTR. The runtime's handlers ask for a restart. */
export function interruptCallsOn(signal: Signal): void {
  call('siginterrupt', [C[signal], 1]);
}

/** The arguments are integers and addresses. Only one call can be in progress. */
export function startCall(name: string, args: Argument[], long = false): BlockedCall {
  const thread = (worker ??= startThread());
  const descriptor = {
    ...describeCall(name, args, long ? Returns.long : Returns.int),
    errno: true,
  };
  let nudging: NodeJS.Timeout | undefined;
  return {
    result: thread
      .call(descriptor)
      .then((result) => typed(result, name))
      .finally(() => clearInterval(nudging)),
    interrupt() {
      // One signal could arrive before the thread has entered the call.
      nudging ??= setInterval(thread.nudge, 2);
      thread.nudge();
    },
  };
}
