// Moving messages through System V and POSIX queues.
import { INT_MAX, narrow, type Integer } from '../base/numbers';
import { C } from './abi';
import { abi } from './binding';
import { startCall, type BlockedCall } from './blocking';
import { NULL, prepare, Returns, type Argument } from './call';
import { nativeBuffer } from './memory';
import type { Message, MessageLog } from './message-log';
import { typed, type Result } from './results';

/** A received message's result is its length. */
export interface QueueIo {
  /** The longest message that fits the buffer. */
  readonly capacity: number;
  trySend(message: Message): Result;
  send(message: Message): BlockedCall;
  tryReceive(): Result;
  receive(): BlockedCall;
  /** Copies out the message that was just received. */
  keep(length: number, log: MessageLog): void;
}

/** Which System V message to take, as `msgrcv` reads it. */
export interface Selector {
  type: Integer;
  except: boolean;
}

/** Nearly every type is small, and BigInts are slow. */
function readType(view: DataView, at: number): Integer {
  const low = view.getInt32(at, true);
  return low >= 0 && view.getInt32(at + 4, true) === 0 ? low : narrow(view.getBigInt64(at, true));
}

function writeType(view: DataView, at: number, type: Integer): void {
  if (typeof type === 'bigint' || type > INT_MAX) return view.setBigInt64(at, BigInt(type), true);
  view.setInt32(at, type, true);
  view.setInt32(at + 4, 0, true);
}

export function sysvQueueIo(id: number, capacity: number, selector?: Selector) {
  const { mtype, mtext } = abi().structs['struct msgbuf'];
  const { bytes, address } = nativeBuffer(mtext + capacity);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  const wanted = [id, address, capacity, selector?.type ?? 0];
  const flags = selector?.except ? C.MSG_EXCEPT : 0;
  const sendArgs = [id, address, 0, C.IPC_NOWAIT];
  const copyArgs = [id, address, capacity, 0, C.IPC_NOWAIT | C.MSG_COPY];
  const sendNow = prepare('msgsnd', sendArgs);
  const receiveNow = prepare('msgrcv', [...wanted, flags | C.IPC_NOWAIT], Returns.long);
  const copyNow = prepare('msgrcv', copyArgs, Returns.long);

  function load({ tag, body }: Message): number {
    writeType(view, mtype, tag);
    bytes.set(body, mtext);
    return body.length;
  }

  const io: QueueIo = {
    capacity,
    trySend(message) {
      sendArgs[2] = load(message);
      return typed(sendNow(), 'msgsnd');
    },
    send: (message) => startCall('msgsnd', [id, address, load(message), 0]),
    tryReceive: () => typed(receiveNow(), 'msgrcv'),
    receive: () => startCall('msgrcv', [...wanted, flags], true),
    keep: (length, log) => log.add(readType(view, mtype), bytes, mtext, length),
  };
  return {
    ...io,
    /** Like `tryReceive`, for the message at `position`, which stays queued. */
    tryCopy(position: number): Result {
      copyArgs[3] = position;
      return typed(copyNow(), 'msgrcv');
    },
  };
}

/** `fd` must be in blocking mode, and `capacity` the queue's message size. */
export function posixQueueIo(fd: number, capacity: number): QueueIo {
  // A deadline of 1970, then the priority, then the body.
  const priorityAt = abi().structs['struct timespec'].size;
  const bodyAt = priorityAt + 8;
  const { bytes, address: deadline } = nativeBuffer(bodyAt + capacity);
  const sendArgs: Argument[] = [fd, deadline + bodyAt, 0, 0, deadline];
  const receiveArgs = [fd, deadline + bodyAt, capacity, deadline + priorityAt];
  const sendNow = prepare('mq_timedsend', sendArgs);
  const receiveNow = prepare('mq_timedreceive', [...receiveArgs, deadline], Returns.long);

  function load({ tag, body }: Message): void {
    bytes.set(body, bodyAt);
    sendArgs[2] = body.length;
    sendArgs[3] = Number(tag);
  }

  return {
    capacity,
    trySend(message) {
      load(message);
      return typed(sendNow(), 'mq_timedsend');
    },
    send(message) {
      load(message);
      return startCall('mq_timedsend', [...sendArgs.slice(0, -1), NULL]);
    },
    tryReceive: () => typed(receiveNow(), 'mq_timedreceive'),
    receive: () => startCall('mq_timedreceive', [...receiveArgs, NULL], true),
    keep: (length, log) => log.add(bytes.readUInt32LE(priorityAt), bytes, bodyAt, length),
  };
}
