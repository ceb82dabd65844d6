// Moves messages from a queue to stdout. A message is in our hands alone between the two, so that
// time is kept short, and whatever is not written whole goes back.
import { captureOf, type Capture } from '../../base/capture';
import { Failure, Interrupted, usageError } from '../../base/errors';
import { checkSignals, holdSignals, throwIfInterrupted } from '../../base/signals';
import { notice, STDOUT } from '../../base/stdio';
import { plural } from '../../base/text';
import { toFailure } from '../../host/system-errors';
import { interruptCallsOn } from '../../libc/blocking';
import { PIPE_BUF } from '../../libc/descriptors';
import { CarefulOutput } from '../careful-output';
import type { WaitOptions } from '../wait';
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

/** Call when the queue was found empty. Gives nothing if that is the end. */
async function awaitNext(
  queue: Queue,
  { drain, waiting }: DeliveryOptions,
): Promise<Message | undefined> {
  if (!drain) return queue.receiveWhenSent(waiting);
  queue.requireExists('receive from');
  return undefined;
}

class Delivery {
  private readonly output = new CarefulOutput();
  private unwritten: TakenMessage[] = [];
  /** Written to a file that has not been closed since. */
  private unconfirmed: Message[] = [];
  private hasFailedAtClose = false;

  constructor(
    private readonly queue: Queue,
    private readonly options: DeliveryOptions,
  ) {}

  async run(): Promise<void> {
    for (let left = this.options.count, round = 0; left > 0; round++) {
      if (round % ROUNDS_BETWEEN_CHECKS === 0) await checkSignals();
      else throwIfInterrupted();
      // Take nothing while the reader is stalled or gone.
      await this.output.awaitRoom();

      const queued = this.queue.tryReceive();
      if (!queued) this.confirm();
      const first = queued ?? (await awaitNext(this.queue, this.options));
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

  private confirm(): void {
    if (this.unconfirmed.length === 0) return;
    this.hasFailedAtClose = true;
    this.output.confirm();
    this.hasFailedAtClose = false;
    this.unconfirmed = [];
  }

  /** Takes as many as will probably fit in one atomic write to a pipe. */
  private gather(first: Message, most: number): void {
    let size = 0;
    for (let message: Message | undefined = first; message; message = this.queue.tryReceive()) {
      const taken = { message, bytes: message.body };
      this.unwritten.push(taken);
      taken.bytes = this.options.encode(message);
      size += taken.bytes.length;
      if (this.unwritten.length === most || size + taken.bytes.length > PIPE_BUF) return;
    }
  }

  private async writeOut(isReady: boolean): Promise<void> {
    await this.output.write(Buffer.concat(this.unwritten.map(({ bytes }) => bytes)), isReady);
    if (this.output.isFile)
      for (const { message } of this.unwritten) this.unconfirmed.push(message);
    this.unwritten = [];
  }

  /** Makes safe what was not written whole, and says what became of it. */
  giveBack(): string[] {
    let fragment = this.output.written;
    const undelivered: Message[] = [];
    for (const { message, bytes } of this.unwritten) {
      if (undelivered.length > 0 || bytes.length > fragment) {
        undelivered.push(message);
      } else {
        fragment -= bytes.length;
        if (this.output.isFile) this.unconfirmed.push(message);
      }
    }
    try {
      if (!this.hasFailedAtClose) this.confirm();
    } catch {
      // They are still unconfirmed, and so go back too.
    }
    const doubtful = this.unconfirmed.length;
    const report = putBackOrSave(this.queue, [...this.unconfirmed, ...undelivered]);
    if (doubtful > 0)
      report.push(
        `the last ${plural(doubtful, 'message')} in the output may not have been stored, so discard whatever is there of them`,
      );
    else if (fragment > 0)
      report.push(`the last ${fragment} bytes of the output are only the start of a message`);
    return report;
  }
}

/** The messages are in our hands until the reply that holds them has been written. */
async function deliverInto(
  capture: Capture,
  queue: Queue,
  options: DeliveryOptions,
): Promise<void> {
  const { count, drain, waiting, encode } = options;
  if (count === Infinity && !drain && waiting.timeout === undefined && !waiting.nowait)
    throw usageError('--follow would never give a reply; add --count or --timeout');
  const taken: Message[] = [];
  capture.rescuers.push(() => putBackOrSave(queue, taken));
  while (taken.length < count) {
    const message = queue.tryReceive() ?? (await awaitNext(queue, options));
    if (!message) return;
    try {
      capture.write(encode(message));
    } catch (error) {
      throw new Failure([toFailure(error).message, ...putBackOrSave(queue, [message])].join('; '));
    }
    if (taken.push(message) % MOST_UNCONFIRMED === 0) await checkSignals();
  }
}

export async function deliver(queue: Queue, options: DeliveryOptions): Promise<void> {
  // Another writer to the same pipe can make our write block after all.
  holdSignals().forEach(interruptCallsOn);
  const capture = captureOf(STDOUT);
  if (capture) return deliverInto(capture, queue, options);
  const delivery = new Delivery(queue, options);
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
