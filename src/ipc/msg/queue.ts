import { constants } from 'node:fs';
import { Failure, tolerate } from '../../base/errors';
import { INT_MAX } from '../../base/numbers';
import { sysvLimits } from '../../host/kernel-limits';
import { Errno } from '../../libc/abi';
import {
  posixQueueIo,
  sysvQueueIo,
  type Message,
  type QueueIo,
  type Selector,
} from '../../libc/messages';
import { queueAttributes } from '../../libc/mqueue';
import { queueCapacity } from '../../libc/sysv';
import { cannot, explain, resolve, tryTo } from '../lookup';
import { openPosix } from '../posix';
import type { Address, Target } from '../refs';
import { UnlinkWatch, waitFor, type WaitOptions } from '../wait';

export type { Message };

export interface Receiving {
  selector: Selector;
  /** A longer message stays queued. */
  maxBytes: number | undefined;
}

const FIRST_CAPACITY = 64 * 1024;
const SEND = 'send to';
const RECEIVE = 'receive from';

/** An open queue of either family. */
export class Queue {
  readonly address: Address;
  private io: QueueIo;
  private readonly unlink: UnlinkWatch | undefined;

  constructor(
    target: Target,
    private readonly receiving?: Receiving,
  ) {
    const address = (this.address = resolve(target));
    if (address.family === 'sysv') {
      this.io = sysvQueueIo(
        address.id,
        Math.min(FIRST_CAPACITY, this.mostBytes()),
        receiving?.selector,
      );
      return;
    }
    const open = (access: number) => openPosix(address, access);
    const fd = receiving
      ? // A receiver may need to put a message back.
        tryTo(
          RECEIVE,
          address,
          () => tolerate(() => open(constants.O_RDWR)) ?? open(constants.O_RDONLY),
        )
      : tryTo(SEND, address, () => open(constants.O_WRONLY));
    this.io = posixQueueIo(fd, queueAttributes(fd).messageSize);
    this.unlink = new UnlinkWatch(fd);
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
    if (message.body.length > this.io.capacity) this.grow(message.body.length);
    const result = this.io.trySend(message);
    if (result === -Errno.EINVAL) {
      // Either the queue is gone, or kernel.msgmax was lowered since we asked.
      const limit = this.sendLimit();
      if (message.body.length > limit.bytes) throw limit.refusal();
    }
    if (result < 0 && result !== -Errno.EAGAIN) throw explain(result, SEND, this.address);
    return result >= 0;
  }

  /** Call after `trySend` has failed for this message. */
  async sendWhenRoom(message: Message, waiting: WaitOptions): Promise<void> {
    const result = await waitFor(() => this.io.send(message), waiting, this.unlink);
    if (result < 0) throw explain(result, SEND, this.address, 'the queue is full');
  }

  /** Nothing if no message matches. */
  tryReceive(): Message | undefined {
    let result: number;
    while ((result = this.io.tryReceive()) === -Errno.E2BIG) this.growToReceive();
    if (result < 0 && result !== -Errno.EAGAIN) throw explain(result, RECEIVE, this.address);
    return result < 0 ? undefined : this.io.received(result);
  }

  /** Call after `tryReceive` has found nothing. */
  async receiveWhenSent(waiting: WaitOptions): Promise<Message> {
    const wait = () => waitFor(() => this.io.receive(), waiting, this.unlink);
    let result: number;
    while ((result = await wait()) === -Errno.E2BIG) this.growToReceive();
    if (result < 0) throw explain(result, RECEIVE, this.address, 'there is no message to take');
    return this.io.received(result);
  }

  private growToReceive(): void {
    const most = this.mostBytes();
    if (this.io.capacity < most) return this.grow(0);
    const why = `the next message is longer than --max-bytes ${most}, and stays queued; --truncate takes it`;
    throw cannot(RECEIVE, this.address, why);
  }
}
