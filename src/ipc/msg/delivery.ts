// Moves messages from a queue to stdout. A message is in our hands alone between the two, so that
// time is kept short, and whatever is not written whole goes back.
import { fstatSync, writeSync } from 'node:fs';
import { Failure, Interrupted, tolerate } from '../../base/errors';
import { checkSignals, holdSignals, throwIfInterrupted } from '../../base/signals';
import { notice, STDOUT } from '../../base/stdio';
import { plural } from '../../base/text';
import { toFailure, WriteFailure } from '../../host/system-errors';
import { interruptCallsOn } from '../../libc/blocking';
import { brokenPipe, closeDuplicate, PIPE_BUF, readiness, writeOnce } from '../../libc/descriptors';
import { waitFor, type WaitOptions } from '../wait';
import { putBackOrSave } from './put-back';
import type { Message, Queue } from './queue';

export interface DeliveryOptions {
  count: number;
  /** Stop at an empty queue instead of waiting. */
  drain: boolean;
  waiting: WaitOptions;
  encode: (message: Message) => Buffer;
}

interface TakenMessage {
  message: Message;
  bytes: Buffer;
}

const MOST_UNWRITTEN = 64;
const MOST_UNCONFIRMED = 256;
/** About 10 ms at full speed. Any wait sees signals too. */
const ROUNDS_BETWEEN_CHECKS = 16;
/** After a signal, a reader gets this long to take more of what is in hand. */
const GRACE = { grace: 1000 };

class Delivery {
  private readonly output = readiness(STDOUT, 'write');
  /** A file never makes us wait. */
  private readonly isFile = fstatSync(STDOUT).isFile();
  private unwritten: TakenMessage[] = [];
  /** Bytes of `inHand` that are out. */
  private written = 0;
  /** Written to a file that has not been closed since. */
  private unconfirmed: Message[] = [];
  private hasFailedAtClose = false;

  constructor(
    private readonly queue: Queue,
    private readonly order: DeliveryOptions,
  ) {}

  async run(): Promise<void> {
    for (let left = this.order.count, round = 0; left > 0; round++) {
      if (round % ROUNDS_BETWEEN_CHECKS === 0) await checkSignals();
      else throwIfInterrupted();
      // Take nothing while the reader is stalled or gone.
      if (this.mustWait()) await waitFor(this.output.wait, {});
      if (this.output.isBroken()) throw new WriteFailure(brokenPipe());

      const { drain, waiting } = this.order;
      const queued = this.queue.tryReceive();
      if (!queued && drain) this.queue.requireExists('receive from');
      if (!queued) this.confirm();
      const first = queued ?? (drain ? undefined : await this.queue.receiveWhenSent(waiting));
      if (!first) return;
      try {
        this.gather(first, Math.min(left, MOST_UNWRITTEN));
        left -= this.unwritten.length;
      } finally {
        await this.writeOut(first === queued);
      }
      if (this.unconfirmed.length >= MOST_UNCONFIRMED) this.confirm();
    }
    this.confirm();
  }

  /** NFS and quotas may report a failed write only when the file is closed. */
  private confirm(): void {
    if (this.unconfirmed.length === 0) return;
    try {
      closeDuplicate(STDOUT);
    } catch (error) {
      this.hasFailedAtClose = true;
      throw new WriteFailure(error);
    }
    this.unconfirmed = [];
  }

  private mustWait(): boolean {
    return !this.isFile && !this.output.isReady();
  }

  /** Takes as many as will probably fit in one atomic write to a pipe. */
  private gather(first: Message, most: number): void {
    let size = 0;
    for (let message: Message | undefined = first; message; message = this.queue.tryReceive()) {
      const taken = { message, bytes: message.body };
      this.unwritten.push(taken);
      taken.bytes = this.order.encode(message);
      size += taken.bytes.length;
      if (this.unwritten.length === most || size + taken.bytes.length > PIPE_BUF) return;
    }
  }

  /** `isReady` says that the output was just seen to have room. */
  private async writeOut(isReady: boolean): Promise<void> {
    const bytes = Buffer.concat(this.unwritten.map((taken) => taken.bytes));
    for (; this.written < bytes.length; isReady = false) {
      if (!isReady && this.mustWait()) await waitFor(this.output.wait, GRACE);
      this.written += this.write(bytes.subarray(this.written));
    }
    if (this.isFile) for (const { message } of this.unwritten) this.unconfirmed.push(message);
    this.unwritten = [];
    this.written = 0;
  }

  private write(bytes: Buffer): number {
    try {
      return this.isFile
        ? writeSync(STDOUT, bytes)
        : writeOnce(STDOUT, bytes.subarray(0, PIPE_BUF));
    } catch (error) {
      throw new WriteFailure(error);
    }
  }

  /** Makes safe what was not written whole, and says what became of it. */
  giveBack(): string[] {
    let fragment = this.written;
    const undelivered: Message[] = [];
    for (const { message, bytes } of this.unwritten) {
      if (undelivered.length > 0 || bytes.length > fragment) {
        undelivered.push(message);
      } else {
        fragment -= bytes.length;
        if (this.isFile) this.unconfirmed.push(message);
      }
    }
    // A second close would succeed, as the kernel reports such an error only once.
    const isSafe =
      !this.hasFailedAtClose &&
      (this.unconfirmed.length === 0 || tolerate(() => closeDuplicate(STDOUT)) !== undefined);
    const doubtful = isSafe ? [] : this.unconfirmed;
    const report = putBackOrSave(this.queue, [...doubtful, ...undelivered]);
    if (doubtful.length > 0)
      report.push(
        `the last ${plural(doubtful.length, 'message')} in the output may not have been stored, so discard whatever is there of them`,
      );
    return fragment > 0
      ? [...report, `the last ${fragment} bytes of the output are only the start of a message`]
      : report;
  }
}

export async function deliver(queue: Queue, order: DeliveryOptions): Promise<void> {
  // Another writer to the same pipe can make our write block after all.
  holdSignals().forEach(interruptCallsOn);
  const delivery = new Delivery(queue, order);
  try {
    await delivery.run();
  } catch (error) {
    const failure = toFailure(error);
    const report = delivery.giveBack();
    if (report.length === 0) throw failure;
    if (failure.message) notice(failure.message);
    report.forEach(notice);
    throw failure instanceof Interrupted ? failure : new Failure('', failure.status);
  }
}
