// /proc/PID/task/TID/syscall: the call that a thread sleeps in.
import { readText } from '../base/files';
import { lazy } from '../base/memoised';
import { narrow, type Integer } from '../base/numbers';
import { knownAbi, type Abi } from '../libc/abi';

export type Blocking = 'sending' | 'receiving' | 'waiting';

export interface Wait {
  /** What `argument` is: a System V id, a queue descriptor, or the address of a futex. */
  on: 'msg' | 'sem' | 'descriptor' | 'address';
  how: Blocking;
  argument: number;
  /** What a System V receiver asks for. With `except`, it takes any type but that. */
  selector?: { type: Integer; except: boolean };
  /** Where the operations of a `semop` are in the process's memory. */
  operations?: { address: number; count: number };
  /** A wait on a semaphore or futex that ends by itself. */
  isTimed?: true;
  /** A futex that only a thread of the same process can wake. */
  isPrivate?: true;
}

type Call = Pick<Wait, 'on' | 'how'>;

const MSGSND: Call = { on: 'msg', how: 'sending' };
const MSGRCV: Call = { on: 'msg', how: 'receiving' };
const SEMOP: Call = { on: 'sem', how: 'waiting' };
const SEMTIMEDOP: Call = { ...SEMOP };
const MQ_SEND: Call = { on: 'descriptor', how: 'sending' };
const MQ_RECEIVE: Call = { on: 'descriptor', how: 'receiving' };
const FUTEX: Call = { on: 'address', how: 'waiting' };

// The file does not say whether a program is 32-bit, and some numbers mean another call in 64-bit
// programs. Those are told apart by the stack pointer, which then lies above 4 GiB.
const I386_AND_ARM = { 240: FUTEX, 418: MQ_SEND, 419: MQ_RECEIVE, 420: SEMTIMEDOP, 422: FUTEX };
const CALLS_32: Record<string, Record<number, Call | undefined> | undefined> = {
  x64: { ...I386_AND_ARM, 279: MQ_SEND, 280: MQ_RECEIVE, 400: MSGSND, 401: MSGRCV },
  arm64: {
    ...I386_AND_ARM,
    ...{ 276: MQ_SEND, 277: MQ_RECEIVE, 298: SEMOP, 301: MSGSND, 302: MSGRCV, 312: SEMTIMEDOP },
  },
};
/** An x32 program makes the 64-bit calls, with this added to their numbers. */
const X32_BIT = 0x40000000;
const I386_IPC = 117;
const I386_IPC_CALLS: Record<number, Call> = { 1: SEMOP, 4: SEMTIMEDOP, 11: MSGSND, 12: MSGRCV };
const MSG_EXCEPT = 0o20000n;
const FUTEX_PRIVATE_FLAG = 128n;

function toWait(call: Call, args: (bigint | undefined)[], bits: number): Wait {
  const [first = 0n, second = 0n, third = 0n, fourth, flags = 0n] = args;
  // The upper half of the register means nothing when the argument is an int.
  const argument = Number(call === FUTEX ? first : BigInt.asIntN(32, first));
  const wait: Wait = { ...call, argument };
  if ((call === FUTEX || call === SEMTIMEDOP) && fourth) wait.isTimed = true;
  if (call === FUTEX && second & FUTEX_PRIVATE_FLAG) wait.isPrivate = true;
  if (call.on === 'sem')
    return {
      ...wait,
      operations: { address: Number(second), count: Number(BigInt.asUintN(32, third)) },
    };
  if (call !== MSGRCV || fourth === undefined) return wait;
  const except = (flags & MSG_EXCEPT) !== 0n;
  return { ...wait, selector: { type: narrow(BigInt.asIntN(bits, fourth)), except } };
}

export function syscallParser({ syscalls }: Abi, arch: string): (text: string) => Wait | undefined {
  const calls: Record<number, Call | undefined> = {
    [syscalls.msgsnd]: MSGSND,
    [syscalls.msgrcv]: MSGRCV,
    [syscalls.semop]: SEMOP,
    [syscalls.semtimedop]: SEMTIMEDOP,
    [syscalls.mq_timedsend]: MQ_SEND,
    [syscalls.mq_timedreceive]: MQ_RECEIVE,
    [syscalls.futex]: FUTEX,
  };
  return (text) => {
    // "running", "-1 SP PC" outside a call, or the number, six arguments, SP and PC.
    const [head = '', ...words] = text.trim().split(' ');
    const number = parseInt(head);
    const isX32 = arch === 'x64' && number >= X32_BIT;
    const is32 = !isX32 && !(Number(words[6]) >= 2 ** 32);
    const isMultiplexed = is32 && arch === 'x64' && number === I386_IPC;
    const call32 = isMultiplexed
      ? I386_IPC_CALLS[Number(words[0]) & 0xffff]
      : is32 && CALLS_32[arch]?.[number];
    const call = call32 || calls[isX32 ? number - X32_BIT : number];
    if (!call || words.length < 2 || !words.every((word) => /^0x[\da-f]+$/.test(word)))
      return undefined;
    const args = words.map(BigInt);
    if (!isMultiplexed) return toWait(call, args, call32 ? 32 : 64);
    // ipc(call, id, count, third, pointer, timeout): a receiver's type is behind the pointer.
    const timeout = call === SEMTIMEDOP ? args[5] : undefined;
    return toWait(call, [args[1], args[4], args[2], timeout], 32);
  };
}

const parser = lazy(() => knownAbi && syscallParser(knownAbi, process.arch));

/** What a thread is blocked on, if it is an IPC call. Throws if that cannot be known. */
export function readWait(folder: string): Wait | undefined {
  const parse = parser();
  if (!parse) throw Object.assign(new Error('unknown system call numbers'), { code: 'ENOSYS' });
  return parse(readText(`${folder}/syscall`, 'one record'));
}

/** The kernel function that a thread sleeps in. It needs fewer rights than `syscall` does. */
export function readWaitChannel(folder: string): string | undefined {
  const name = readText(`${folder}/wchan`, 'one record');
  return name === '0' ? undefined : name;
}
