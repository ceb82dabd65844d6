// Moves messages from a queue to stdout. A message is in our hands alone between the two, so that
// time is kept short, and whatever is not written whole goes back.
import { fstatSync } from 'node:fs';
import { Failure, Interrupted } from '../base/errors';
import { checkSignals, holdSignals } from '../base/signals';
import { notice, STDOUT } from '../base/stdio';
import type { Message, Queue } from '../ipc/queue';
import { rescue } from '../ipc/rescue';
import { waitFor, type Patience } from '../ipc/wait';
import { Errno } from '../libc/abi';
import { interruptCallsOn } from '../libc/blocking';
import { strerror } from '../libc/call';
import { PIPE_BUF, readiness, writeOnce } from '../libc/descriptors';
import { toFailure } from './failures';

export interface Order {
  count: number;
  /** Stop at an empty queue instead of waiting. */
  drain: boolean;
  patience: Patience;
  encode: (message: Message) => Buffer;
}

interface Parcel {
  message: Message;
  bytes: Buffer;
}

const MOST_IN_HAND = 64;
/** After a signal, a reader gets this long to take more of what is in hand. */
const GRACE = { grace: 1000 };

class Delivery {
  private readonly output = readiness(STDOUT, 'write');
  private readonly piece = fstatSync(STDOUT).isFile() ? Infinity : PIPE_BUF;
  private inHand: Parcel[] = [];
  /** Bytes of `inHand` that are out. */
  private written = 0;

  constructor(
    private readonly queue: Queue,
    private readonly order: Order,
  ) {}

  async run(): Promise<void> {
    for (let left = this.order.count; left > 0;) {
      await checkSignals();
      // Take nothing while the reader is stalled or gone.
      if (!this.output.isReady()) await waitFor(this.output.wait, {});
      if (this.output.isBroken()) throw new Failure(`write error: ${strerror(Errno.EPIPE)}`);

      const { drain, patience } = this.order;
      const first =
        this.queue.tryReceive() ?? (drain ? undefined : await this.queue.receiveWhenSent(patience));
      if (!first) return;
      try {
        this.gather(first, Math.min(left, MOST_IN_HAND));
        left -= this.inHand.length;
      } finally {
        await this.writeOut();
      }
    }
  }

  /** Takes as many as will probably fit in one atomic write to a pipe. */
  private gather(first: Message, most: number): void {
    let size = 0;
    for (let message: Message | undefined = first; message; message = this.queue.tryReceive()) {
      const parcel = { message, bytes: message.body };
      this.inHand.push(parcel);
      parcel.bytes = this.order.encode(message);
      size += parcel.bytes.length;
      if (this.inHand.length === most || size + parcel.bytes.length > PIPE_BUF) return;
    }
  }

  private async writeOut(): Promise<void> {
    const bytes = Buffer.concat(this.inHand.map((parcel) => parcel.bytes));
    while (this.written < bytes.length) {
      if (!this.output.isReady()) await waitFor(this.output.wait, GRACE);
      const result = writeOnce(STDOUT, bytes.subarray(this.written, this.written + this.piece));
      if (result >= 0) this.written += result;
      else if (result !== -Errno.EINTR && result !== -Errno.EAGAIN)
        throw new Failure(`write error: ${strerror(-result)}`);
    }
    this.inHand = [];
    this.written = 0;
  }

  /** Makes safe what was not written whole, and says what became of it. */
  giveBack(): string[] {
    let fragment = this.written;
    const undelivered: Message[] = [];
    for (const { message, bytes } of this.inHand) {
      if (undelivered.length === 0 && bytes.length <= fragment) fragment -= bytes.length;
      else undelivered.push(message);
    }
    const report = rescue(this.queue, undelivered);
    return fragment > 0
      ? [...report, `the last ${fragment} bytes of the output are only the start of a message`]
      : report;
  }
}

export async function deliver(queue: Queue, order: Order): Promise<void> {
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
