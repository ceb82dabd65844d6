// /proc/PID/task/TID/syscall: the call that a thread sleeps in.
import { readText } from '../base/files';
import type { Abi } from '../libc/abi';

export type Blocking = 'sending' | 'receiving' | 'waiting';

export interface Wait {
  /** What `argument` is: a System V id, a queue descriptor, or the address of a futex. */
  on: 'msg' | 'sem' | 'descriptor' | 'address';
  how: Blocking;
  argument: number;
}

type Call = Omit<Wait, 'argument'>;

const MSGSND: Call = { on: 'msg', how: 'sending' };
const MSGRCV: Call = { on: 'msg', how: 'receiving' };
const SEMOP: Call = { on: 'sem', how: 'waiting' };

// 32-bit programs have numbers of their own, which no 64-bit call that can sleep shares.
const I386_AND_ARM = { 400: MSGSND, 401: MSGRCV, 420: SEMOP };
const ARM_ONLY = { 298: SEMOP, 301: MSGSND, 302: MSGRCV, 312: SEMOP };
const I386_IPC = 117;
const I386_IPC_CALLS: Record<number, Call> = { 1: SEMOP, 4: SEMOP, 11: MSGSND, 12: MSGRCV };

export function syscallParser({ syscalls }: Abi, arch: string): (text: string) => Wait | undefined {
  const calls: Record<number, Call | undefined> = {
    ...I386_AND_ARM,
    ...(arch === 'arm64' ? ARM_ONLY : {}),
    [syscalls.msgsnd]: MSGSND,
    [syscalls.msgrcv]: MSGRCV,
    [syscalls.semop]: SEMOP,
    [syscalls.semtimedop]: SEMOP,
    [syscalls.mq_timedsend]: { on: 'descriptor', how: 'sending' },
    [syscalls.mq_timedreceive]: { on: 'descriptor', how: 'receiving' },
    [syscalls.futex]: { on: 'address', how: 'waiting' },
  };
  return (text) => {
    // "running", "-1 SP PC" outside a call, or the number and then the arguments in hex.
    const [number = '', first = '', second = ''] = text.split(' ');
    const isIpc = arch === 'x64' && Number(number) === I386_IPC;
    const call = isIpc ? I386_IPC_CALLS[Number(first) & 0xffff] : calls[parseInt(number)];
    const word = isIpc ? second : first;
    if (!call || !/^0x[\da-f]+$/.test(word)) return undefined;
    // The upper half of the register means nothing when the argument is an int.
    return {
      ...call,
      argument: Number(call.on === 'address' ? word : BigInt.asIntN(32, BigInt(word))),
    };
  };
}

/** The kernel function that a thread sleeps in. It needs fewer rights than `syscall` does. */
export function readWaitChannel(folder: string): string | undefined {
  const name = readText(`${folder}/wchan`);
  return name === '0' ? undefined : name;
}
