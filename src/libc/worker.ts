// A calling thread that is a JavaScript worker, which runs waiting-thread.ts.
import { Failure } from '../base/errors';
import { sleep } from '../base/files';
import type { Call, CallingThread } from './backend';
import { addonPath } from './binding';
import { hasPathToFolder, inRootFolder } from './current-folder';
import { Mailbox, State, type ThreadData } from './mailbox';

/** waiting-thread.ts as one script. The build fills it in. */
declare const WAITING_THREAD: string;

/** In a stream most waits are this short, and the event loop would take longer than they do. */
const SHORT_MILLISECONDS = 1;
const MOST_SHORT_WAITS = 32;
const LONGEST_START_MILLISECONDS = 5000;

class WorkerThread implements CallingThread {
  private readonly mailbox = new Mailbox();
  private readonly send: (call: Call) => void;
  private calls = 0;
  private wake: (() => void) | undefined;
  private failure: Failure | undefined;

  constructor() {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a wait pays for it
    const threads = require('node:worker_threads') as typeof import('node:worker_threads');
    const { port1, port2: port } = new threads.MessageChannel();
    const workerData: ThreadData = { addon: addonPath(), memory: this.mailbox.memory, port };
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
    new threads.Worker(WAITING_THREAD, options)
      .on('message', () => this.wake?.())
      .on('error', ({ message }) => {
        this.failure = new Failure(`cannot wait: ${message}`);
        this.wake?.();
      });
    this.send = (request) => port1.postMessage(request);
  }

  /** Returns when the thread runs our code. If it never does, the first call says why. */
  waitForStart(): void {
    for (let left = LONGEST_START_MILLISECONDS; left > 0 && !this.mailbox.thread; left--) sleep(1);
  }

  private isDone(): boolean {
    return this.mailbox.state === State.done;
  }

  async call(request: Call): Promise<number> {
    const { mailbox } = this;
    this.send(request);
    mailbox.state = State.asked;
    mailbox.waitWhile(State.asked, SHORT_MILLISECONDS);
    // Signals are seen only from the event loop, so it must turn even if every wait is short.
    if (++this.calls % MOST_SHORT_WAITS === 0) await new Promise(setImmediate);
    // The thread may answer our request for a message while it is still finishing the call before.
    // Such a message says nothing about this call, so we ask again.
    while (!this.isDone()) {
      mailbox.setWantsMessage(true);
      if (this.isDone()) break;
      if (this.failure) throw this.failure;
      await new Promise<void>((wake) => (this.wake = wake));
    }
    mailbox.setWantsMessage(false);
    return mailbox.result;
  }

  get id(): number {
    return this.mailbox.thread;
  }

  quit(): void {
    this.mailbox.state = State.quit;
  }
}

export function startWorker(): CallingThread {
  if (hasPathToFolder()) return new WorkerThread();
  // A thread of Node asks for that path as it starts, and ends if there is none.
  return inRootFolder(() => {
    const thread = new WorkerThread();
    thread.waitForStart();
    return thread;
  });
}
