// The memory that the main thread shares with the waiting thread.
import type { MessagePort } from 'node:worker_threads';

export const State = { idle: 0, asked: 1, done: 2, quit: 3 } as const;

export interface ThreadData {
  /** ffi-rs's binary, on Node. */
  addon: string | undefined;
  memory: SharedArrayBuffer;
  /** Where the calls come from. */
  port: MessagePort;
}

const [STATE, WANTS_MESSAGE] = [0, 1];
const [RESULT, THREAD] = [0, 1];

export class Mailbox {
  private readonly flags: Int32Array;
  private readonly numbers: Float64Array;

  constructor(readonly memory = new SharedArrayBuffer(24)) {
    this.flags = new Int32Array(memory, 0, 2);
    this.numbers = new Float64Array(memory, 8, 2);
  }

  get state(): number {
    return Atomics.load(this.flags, STATE);
  }

  set state(state: number) {
    Atomics.store(this.flags, STATE, state);
    Atomics.notify(this.flags, STATE);
  }

  waitWhile(state: number, milliseconds?: number): void {
    Atomics.wait(this.flags, STATE, state, milliseconds);
  }

  /** Whether the main thread is in its event loop, where only a message wakes it. Gives what it was. */
  setWantsMessage(wants: boolean): boolean {
    return Atomics.exchange(this.flags, WANTS_MESSAGE, Number(wants)) === 1;
  }

  /** Of the last call, or minus errno. */
  get result(): number {
    return this.numbers[RESULT] ?? 0;
  }

  set result(result: number) {
    this.numbers[RESULT] = result;
  }

  /** Its `pthread_t`, or 0 until it has started. */
  get thread(): number {
    return this.numbers[THREAD] ?? 0;
  }

  set thread(thread: number) {
    this.numbers[THREAD] = thread;
  }
}
