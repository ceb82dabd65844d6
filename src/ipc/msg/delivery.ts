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
import { MessageLog } from '../../libc/message-log';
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
  /** If all that `encode` does is to put this byte after the body, it need not be called. */
  separator: number | undefined;
}

const MOST_UNWRITTEN = 64;
const MOST_UNCONFIRMED = 256;
const MOST_UNCONFIRMED_BYTES = 2 ** 20;
/** About 10 ms at full speed. Any wait sees signals too. */
const ROUNDS_BETWEEN_CHECKS = 16;

/** Call when the queue was found empty. False if that is the end. */
async function awaitNext(
  queue: Queue,
  log: MessageLog,
  { drain, waiting }: DeliveryOptions,
): Promise<boolean> {
  if (drain) queue.requireExists('receive from');
  else await queue.receiveWhenSent(log, waiting);
  return !drain;
}

class Delivery {
  private readonly output = new CarefulOutput();
  /** The messages that we answer for: first those that are written, then those that are not. */
  private readonly log: MessageLog;
  /** How many are written to a file that has not been closed since. */
  private unconfirmed = 0;
  /** The output for each that is not written, unless the log holds it as it is. */
  private encoded: Buffer[] = [];
  private hasFailedAtClose = false;

  constructor(
    private readonly queue: Queue,
    private readonly options: DeliveryOptions,
  ) {
    this.log = new MessageLog(options.separator);
  }

  async run(): Promise<void> {
    const { queue, log, options } = this;
    for (let left = options.count, round = 0; left > 0; round++) {
      if (round % ROUNDS_BETWEEN_CHECKS === 0) await checkSignals();
      else throwIfInterrupted();
      // Take nothing while the reader is stalled or gone.
      await this.output.awaitRoom();

      const wasQueued = queue.tryReceive(log);
      if (!wasQueued) {
        this.confirm();
        if (!(await awaitNext(queue, log, options))) return;
      }
      try {
        this.gather(Math.min(left, MOST_UNWRITTEN));
        left -= log.count - this.unconfirmed;
      } finally {
        await this.writeOut(wasQueued);
      }
      if (log.count >= MOST_UNCONFIRMED || log.size() >= MOST_UNCONFIRMED_BYTES) this.confirm();
    }
    this.confirm();
  }

  /** Call when all are written. */
  private confirm(): void {
    if (this.unconfirmed === 0) return;
    this.hasFailedAtClose = true;
    this.output.confirm();
    this.hasFailedAtClose = false;
    this.forgetAll();
  }

  private forgetAll(): void {
    this.log.clear();
    this.unconfirmed = 0;
  }

  /** Of the output for a message that is not written. One that could not be encoded never is. */
  private sizeOf(index: number): number {
    if (this.options.separator !== undefined) return this.log.size(index, index + 1);
    return this.encoded[index - this.unconfirmed]?.length ?? Infinity;
  }

  /** After the one just taken, takes as many as will probably fit in one atomic write to a pipe. */
  private gather(most: number): void {
    const { queue, log, options } = this;
    let total = 0;
    do {
      const last = log.count - 1;
      if (options.separator === undefined) this.encoded.push(options.encode(log.at(last)));
      const size = this.sizeOf(last);
      total += size;
      if (log.count - this.unconfirmed === most || total + size > PIPE_BUF) return;
    } while (queue.tryReceive(log));
  }

  private async writeOut(isReady: boolean): Promise<void> {
    const { log, encoded, unconfirmed } = this;
    const isPlain = this.options.separator !== undefined;
    // One could not be encoded, so all of these go back.
    if (!isPlain && unconfirmed + encoded.length < log.count) return;
    await this.output.write(
      isPlain ? log.joinedFrom(unconfirmed) : Buffer.concat(encoded),
      isReady,
    );
    this.encoded = [];
    if (this.output.isFile) this.unconfirmed = log.count;
    else this.forgetAll();
  }

  /** Makes safe what was not written whole, and says what became of it. */
  giveBack(): string[] {
    const { log } = this;
    let fragment = this.output.written;
    let whole = this.unconfirmed;
    while (whole < log.count && this.sizeOf(whole) <= fragment) fragment -= this.sizeOf(whole++);
    let doubtful = this.output.isFile ? whole : 0;
    try {
      if (doubtful > 0 && !this.hasFailedAtClose) {
        this.output.confirm();
        doubtful = 0;
      }
    } catch {
      // They are still unconfirmed, and so go back too.
    }
    const report = putBackOrSave(this.queue, log.slice(whole - doubtful));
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
  capture.onUndelivered.push(() => putBackOrSave(queue, taken));
  while (taken.length < count) {
    const log = new MessageLog();
    if (!queue.tryReceive(log) && !(await awaitNext(queue, log, options))) return;
    const message = log.at(0);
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
