// Pipes and socket pairs, and sending descriptors to another process.
import { Failure } from '../base/errors';
import { C } from './abi';
import { attempt, call, checked, despiteSignals, Returns } from './call';
import { nativeBuffer, readLong } from './memory';

/** The same on every supported architecture and libc. A test checks them against the C headers. */
export const CHANNEL_CONSTANTS = {
  AF_UNIX: 1,
  SOCK_STREAM: 1,
  SOL_SOCKET: 1,
  SCM_RIGHTS: 1,
  SHUT_WR: 1,
  MSG_CTRUNC: 8,
  MSG_CMSG_CLOEXEC: 0x40000000,
  O_CLOEXEC: 0o2000000,
  SOCK_CLOEXEC: 0o2000000,
  F_DUPFD_CLOEXEC: 1030,
} as const;
export const CHANNEL_STRUCTS = {
  'struct iovec': { size: 16, iov_base: 0, iov_len: 8 },
  'struct msghdr': {
    size: 56,
    msg_iov: 16,
    msg_iovlen: 24,
    msg_control: 32,
    msg_controllen: 40,
    msg_flags: 48,
  },
  'struct cmsghdr': { size: 16, cmsg_len: 0, cmsg_level: 8, cmsg_type: 12 },
} as const;

const K = CHANNEL_CONSTANTS;
const {
  'struct iovec': VECTOR,
  'struct msghdr': HEADER,
  'struct cmsghdr': RIGHTS,
} = CHANNEL_STRUCTS;
/** The kernel takes at most 253 descriptors in one message. */
const BATCH = 250;
const INT_SIZE = 4;

function pair(create: (ends: Buffer) => number): [number, number] {
  const ends = Buffer.alloc(2 * INT_SIZE);
  create(ends);
  return [ends.readInt32LE(0), ends.readInt32LE(INT_SIZE)];
}

/** Both ends close on exec. */
export function openPipe(): { reader: number; writer: number } {
  const [reader, writer] = pair((ends) => call('pipe2', [ends, K.O_CLOEXEC]));
  return { reader, writer };
}

/** Both ends close on exec. */
export function openSocketPair(): [number, number] {
  return pair((ends) => call('socketpair', [K.AF_UNIX, K.SOCK_STREAM | K.SOCK_CLOEXEC, 0, ends]));
}

export function finishWriting(socket: number): void {
  call('shutdown', [socket, K.SHUT_WR]);
}

/** A copy that closes on exec. */
export function duplicate(fd: number): number {
  return call('fcntl', [fd, K.F_DUPFD_CLOEXEC, 0]);
}

/** Makes `target` a copy of `fd` that stays open on exec. */
export function duplicateOnto(fd: number, target: number): void {
  call('dup2', [fd, target]);
  call('fcntl', [target, C.F_SETFD, 0]);
}

/** A message of one byte, with room for `count` descriptors. */
function message(count: number) {
  const controlSize = count > 0 ? RIGHTS.size + count * INT_SIZE : 0;
  const controlAt = HEADER.size + VECTOR.size;
  const { bytes, address } = nativeBuffer(controlAt + controlSize + 1);
  const set = (offset: number, value: number) => bytes.writeBigUInt64LE(BigInt(value), offset);
  bytes.fill(0);
  set(HEADER.msg_iov, address + HEADER.size);
  set(HEADER.msg_iovlen, 1);
  set(HEADER.msg_control, address + controlAt);
  set(HEADER.msg_controllen, controlSize);
  set(HEADER.size + VECTOR.iov_base, address + controlAt + controlSize);
  set(HEADER.size + VECTOR.iov_len, 1);
  return { header: bytes, control: bytes.subarray(controlAt, controlAt + controlSize) };
}

function transfer(name: 'sendmsg' | 'recvmsg', socket: number, header: Buffer, flags: number) {
  return checked(
    despiteSignals(() => attempt(name, [socket, header, flags], Returns.long)),
    name,
  );
}

/** Sends them in batches, and then a message without any to mark the end. */
export function sendDescriptors(socket: number, fds: number[]): void {
  for (let done = 0; done < fds.length; done += BATCH) {
    const batch = fds.slice(done, done + BATCH);
    const { header, control } = message(batch.length);
    control.writeUInt32LE(control.length, RIGHTS.cmsg_len);
    control.writeInt32LE(K.SOL_SOCKET, RIGHTS.cmsg_level);
    control.writeInt32LE(K.SCM_RIGHTS, RIGHTS.cmsg_type);
    batch.forEach((fd, index) => control.writeInt32LE(fd, RIGHTS.size + index * INT_SIZE));
    transfer('sendmsg', socket, header, 0);
  }
  transfer('sendmsg', socket, message(0).header, 0);
}

/** They close on exec. Gives nothing if the other end was closed instead. */
export function receiveDescriptors(socket: number): number[] | undefined {
  for (const fds: number[] = []; ;) {
    const { header, control } = message(BATCH);
    if (transfer('recvmsg', socket, header, K.MSG_CMSG_CLOEXEC) === 0) return undefined;
    if (header.readInt32LE(HEADER.msg_flags) & K.MSG_CTRUNC)
      throw new Failure('the open files of the command could not all be passed on');
    if (readLong(header, HEADER.msg_controllen) === 0) return fds;
    const end = readLong(control, RIGHTS.cmsg_len);
    for (let at = RIGHTS.size; at < end; at += INT_SIZE) fds.push(control.readInt32LE(at));
  }
}
