import { constants } from 'node:fs';
import { Exit, hasCode, tolerate, type Failure } from '../../base/errors';
import { sleep } from '../../base/files';
import { INT_MAX } from '../../base/numbers';
import { checkSignals } from '../../base/signals';
import { sysvLimits } from '../../host/kernel-limits';
import type { Message, MessageLog } from '../../libc/message-log';
import { posixQueueIo, sysvQueueIo, type QueueIo, type Selector } from '../../libc/messages';
import { queueAttributes } from '../../libc/mqueue';
import { hasCheapCalls } from '../../libc/runtime';
import { queueCapacity } from '../../libc/sysv';
import { cannot, explain, resolve, tryTo } from '../lookup';
import { openPosix } from '../posix';
import type { Address, Target } from '../refs';
import { gaveUp, UnlinkWatch, waitFor, type WaitOptions } from '../wait';

export type { Message };

export interface Receiving {
  selector: Selector;
  /** A longer message stays queued. */
  maxBytes: number | undefined;
}

const FIRST_CAPACITY = 16 * 1024;
/** This many messages between two pauses count as a fast stream. */
const STREAM = 32;
/** In milliseconds. The first is part of the time in which a stream fills or empties a usual queue. */
const PAUSES = hasCheapCalls ? [0.02, 0.05, 0.1, 0.2, 0.5, 1, 1] : [0.5, 0.5, 0.5, 0.5];
const SEND = 'send to';
const RECEIVE = 'receive from';

/** An open queue of either family. */
export class Queue {
  readonly address: Address;
  private io: QueueIo;
  /** To send or receive, since the last retry. */
  private attempts = 0;
  private readonly unlink: UnlinkWatch | undefined;

  constructor(
    target: Target,
    private readonly receiving?: Receiving,
  ) {
    const address = (this.address = resolve(target));
    if (address.family === 'sysv') {
      const capacity = Math.min(FIRST_CAPACITY, this.mostBytes());
      this.io = sysvQueueIo(address.id, capacity, receiving?.selector);
      return;
    }
    const open = (access: number) => openPosix(address, access);
    // A receiver may need to put a message back.
    const openToReceive = () => tolerate(() => open(constants.O_RDWR)) ?? open(constants.O_RDONLY);
    const fd = receiving
      ? tryTo(RECEIVE, address, openToReceive)
      : tryTo(SEND, address, () => open(constants.O_WRONLY));
    this.unlink = new UnlinkWatch(fd);
    this.io = posixQueueIo(fd, queueAttributes(fd).messageSize);
  }

  private mostBytes(): number {
    return this.receiving?.maxBytes ?? INT_MAX;
  }

  /** Buffers grow on demand: a message may have been queued under a higher kernel.msgmax. */
  private grow(needed: number): void {
    if (this.address.family === 'posix') return;
    const capacity = Math.max(needed, Math.min(this.io.capacity * 4, this.mostBytes()));
    this.io = sysvQueueIo(this.address.id, capacity, this.receiving?.selector);
  }

  /** A POSIX queue that has lost its name still takes messages, which nobody new can get. */
  isRemoved(): boolean {
    return this.unlink?.isUnlinked() ?? false;
  }

  requireExists(verb: typeof SEND | typeof RECEIVE): void {
    if (this.isRemoved()) throw cannot(verb, this.address, 'it has been removed', Exit.notFound);
  }

  /** How many messages are left in a queue that has been removed. */
  stranded(): number {
    return this.unlink?.isUnlinked() ? queueAttributes(this.unlink.fd).messages : 0;
  }

  /** Call after sending. A receiver that takes the last message and removes the queue is no fault. */
  confirmSent(): void {
    if (this.stranded() > 0) this.requireExists(SEND);
  }

  /** The longest message that can be sent, and the refusal of a longer one. */
  sendLimit(): { bytes: number; refusal: () => Failure } {
    const { address } = this;
    const limit = (bytes: number, name: string) => ({
      bytes,
      refusal: () => cannot(SEND, address, `the message is longer than ${bytes} bytes, ${name}`),
    });
    if (address.family === 'posix') {
      return limit(
        this.io.capacity,
        "the queue's --message-size (mq_msgsize, up to fs.mqueue.msgsize_max)",
      );
    }
    const { msgmax } = sysvLimits();
    // A message that the empty queue cannot hold would wait for ever.
    const capacity = tryTo(SEND, address, () =>
      tolerate(() => queueCapacity(address.id), 'EACCES'),
    );
    return capacity !== undefined && capacity < msgmax
      ? limit(Number(capacity), "the queue's --max-bytes (msg_qbytes, by default kernel.msgmnb)")
      : limit(msgmax, 'the limit kernel.msgmax');
  }

  /** False if the queue is full. */
  trySend(message: Message): boolean {
    this.attempts++;
    if (message.body.length > this.io.capacity) this.grow(message.body.length);
    try {
      return this.io.trySend(message) !== 'would-block';
    } catch (error) {
      // Either the queue is gone, or kernel.msgmax was lowered since we asked.
      const limit = hasCode(error, 'EINVAL') ? this.sendLimit() : undefined;
      if (limit && message.body.length > limit.bytes) throw limit.refusal();
      throw explain(error, SEND, this.address);
    }
  }

  /**
   * In a fast stream the other side is only a moment behind. Letting it get ahead is cheaper than
   * being woken for one message, and saves starting the thread that waits.
   */
  private async retry(attempt: () => boolean, { nowait }: WaitOptions): Promise<boolean> {
    if (nowait || this.attempts < STREAM) return false;
    this.attempts = 0;
    for (const pause of PAUSES) {
      await checkSignals();
      sleep(pause);
      if (attempt()) return true;
    }
    return false;
  }

  private wait(
    verb: typeof SEND | typeof RECEIVE,
    start: Parameters<typeof waitFor>[0],
    options: WaitOptions,
  ) {
    this.requireExists(verb);
    return waitFor(start, options, this.unlink).catch((error: unknown) => {
      throw explain(error, verb, this.address);
    });
  }

  /** Call after `trySend` has failed for this message. */
  async sendWhenRoom(message: Message, options: WaitOptions): Promise<void> {
    if (await this.retry(() => this.trySend(message), options)) return;
    const result = await this.wait(SEND, () => this.io.send(message), options);
    if (result === 'too-long') throw this.sendLimit().refusal();
    if (typeof result === 'string') throw gaveUp(result, SEND, this.address, 'the queue is full');
  }

  /** False if no message matches. */
  tryReceive(log: MessageLog): boolean {
    this.attempts++;
    try {
      let result;
      while ((result = this.io.tryReceive()) === 'too-long') this.growToReceive();
      if (typeof result !== 'number') return false;
      this.io.keep(result, log);
      return true;
    } catch (error) {
      throw explain(error, RECEIVE, this.address);
    }
  }

  /** Call after `tryReceive` has found nothing. */
  async receiveWhenSent(log: MessageLog, options: WaitOptions): Promise<void> {
    if (await this.retry(() => this.tryReceive(log), options)) return;
    let result;
    while ((result = await this.wait(RECEIVE, () => this.io.receive(), options)) === 'too-long')
      this.growToReceive();
    if (typeof result !== 'number')
      throw gaveUp(result, RECEIVE, this.address, 'there is no message to take');
    this.io.keep(result, log);
  }

  private growToReceive(): void {
    const most = this.mostBytes();
    if (this.io.capacity < most) return this.grow(0);
    const why = `the next message is longer than --max-bytes ${most}, and stays queued; --truncate takes it`;
    throw cannot(RECEIVE, this.address, why);
  }
}
