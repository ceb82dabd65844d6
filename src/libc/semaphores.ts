// Values and operations of System V sets and POSIX named semaphores.
import { C } from './abi';
import { abi } from './binding';
import { startCall, type BlockedCall } from './blocking';
import { attempt, call, checked, NULL, prepare, Returns } from './call';
import { nativeBuffer } from './memory';
import { typed, type Result } from './results';

export interface Operation {
  num: number;
  delta: number;
  nowait: boolean;
  /** The kernel reverses it when this process ends. */
  undo?: boolean;
}

/** One atomic change. */
export interface Change {
  tryNow(): Result;
  start(): BlockedCall;
}

const VALUE_SIZE = 2;

export function setValues(id: number, count: number): number[] {
  // GETALL takes no length: it writes a value for each semaphore in the set.
  const values = Buffer.alloc(count * VALUE_SIZE);
  call('semctl', [id, 0, C.GETALL, values]);
  return Array.from({ length: count }, (_, num) => values.readUInt16LE(num * VALUE_SIZE));
}

const askArgs = [0, 0, 0];
let askNow: (() => number) | undefined;

/** There is a call for each fact about each semaphore, so this is made for loops. */
function ask(id: number, num: number, command: number): number {
  askArgs[0] = id;
  askArgs[1] = num;
  askArgs[2] = command;
  return checked((askNow ??= prepare('semctl', askArgs))(), 'semctl');
}

export const lastPidOf = (id: number, num: number) => ask(id, num, C.GETPID);

/** Nobody waits for zero on a semaphore whose `value` is zero, which saves a call. */
export function waiterCount(id: number, num: number, value: number): number {
  return ask(id, num, C.GETNCNT) + (value === 0 ? 0 : ask(id, num, C.GETZCNT));
}

/** Who last changed one semaphore, and how many wait for it to rise or to reach zero. */
export function semaphoreActivity(id: number, num: number) {
  return {
    pid: lastPidOf(id, num),
    ncount: ask(id, num, C.GETNCNT),
    zcount: ask(id, num, C.GETZCNT),
  };
}

export function assignOne(id: number, num: number, value: number): void {
  call('semctl', [id, num, C.SETVAL, value]);
}

export function assignAll(id: number, values: number[]): void {
  call('semctl', [id, 0, C.SETALL, Buffer.from(Uint16Array.from(values).buffer)]);
}

export function setChange(id: number, operations: Operation[]): Change {
  const at = abi().structs['struct sembuf'];
  const { bytes, address } = nativeBuffer(operations.length * at.size);

  function encode(flags: number) {
    operations.forEach(({ num, delta, nowait, undo }, index) => {
      const start = index * at.size;
      bytes.writeUInt16LE(num, start + at.sem_num);
      bytes.writeInt16LE(delta, start + at.sem_op);
      const all = flags | (nowait ? C.IPC_NOWAIT : 0) | (undo ? C.SEM_UNDO : 0);
      bytes.writeInt16LE(all, start + at.sem_flg);
    });
    return [id, address, operations.length];
  }

  return {
    tryNow: () => typed(attempt('semop', encode(C.IPC_NOWAIT)), 'semop'),
    start: () => startCall('semop', encode(0)),
  };
}

export function namedSemaphoreSize(): number {
  return abi().structs.sem_t.size;
}

/** The semaphore in the file `fd`, mapped as `sem_open` would, until `close`. */
export function mapSemaphore(fd: number, writable: boolean) {
  const size = namedSemaphoreSize();
  const protection = C.PROT_READ | (writable ? C.PROT_WRITE : 0);
  const address = call('mmap', [NULL, size, protection, C.MAP_SHARED, fd, 0], Returns.long);
  const take: Change = {
    tryNow: () => typed(attempt('sem_trywait', [address]), 'sem_trywait'),
    start: () => startCall('sem_wait', [address]),
  };
  return {
    take,
    /** False if the value is at its highest. */
    post: () => attempt('sem_post', [address]) === 0,
    initialise: (value: number) => call('sem_init', [address, 1, value]),
    value(): number {
      const value = Buffer.alloc(4);
      call('sem_getvalue', [address, value]);
      return value.readInt32LE();
    },
    close: () => call('munmap', [address, size]),
  };
}
