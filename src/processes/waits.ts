// What exactly a blocked thread is waiting for.
import { tolerate } from '../base/errors';
import { firstFew } from '../base/text';
import { C, knownAbi } from '../libc/abi';
import { readMemory } from '../procfs/process-memory';
import { readFutexLock } from './futex-locks';
import type { Holder } from './holdings';

export type Step = { num: number; delta: number; undo: boolean };

const MOST_OPERATIONS = 65536;
const MOST_STEPS = 3;

export const isWaiting = ({ tid }: Holder) => tid !== undefined;

/** The operations of a blocked `semop`, if we may read the process's memory. */
export function readOperations({
  process,
  wait,
}: Pick<Holder, 'process' | 'wait'>): Step[] | undefined {
  const at = knownAbi?.structs['struct sembuf'];
  if (!wait?.operations || !at) return undefined;
  const { address, count } = wait.operations;
  if (!Number.isSafeInteger(address)) return undefined;
  const bytes = tolerate(() =>
    readMemory(process.folder, address, Math.min(count, MOST_OPERATIONS) * at.size),
  );
  return (
    bytes &&
    Array.from({ length: Math.floor(bytes.length / at.size) }, (_, index) => ({
      num: bytes.readUInt16LE(index * at.size + at.sem_num),
      delta: bytes.readInt16LE(index * at.size + at.sem_op),
      undo: (bytes.readInt16LE(index * at.size + at.sem_flg) & C.SEM_UNDO) !== 0,
    }))
  );
}

/** Such as `type 7777`, if a receiver does not take every message. */
export function describeSelector({ wait }: Holder): string | undefined {
  const { type = 0, except } = wait?.selector ?? {};
  if (type === 0) return undefined;
  return except ? `any type but ${type}` : `type ${type < 0 ? `up to ${-type}` : type}`;
}

function describeStep({ num, delta }: Step): string {
  if (delta === 0) return `for semaphore ${num} to be 0`;
  return delta < 0
    ? `to take ${-delta} from semaphore ${num}`
    : `to add ${delta} to semaphore ${num}`;
}

/** What a holder does with an object, such as `waiting to take 1 from semaphore 0`. */
export function describeHold(holder: Holder): string {
  const { how, process, wait } = holder;
  if (how === 'sending') return 'waiting for room to send';
  if (how === 'receiving') {
    const selector = describeSelector(holder);
    return `waiting for a message${selector ? ` of ${selector}` : ''}`;
  }
  if (how !== 'waiting' || !wait) return how;
  if (wait.on === 'sem') {
    const steps = readOperations(holder)?.map(describeStep) ?? [];
    return `waiting ${firstFew(steps, MOST_STEPS)}`.trim();
  }
  const lock = readFutexLock(process, wait.argument);
  if (!lock) return 'waiting to be woken';
  return lock.owner
    ? `waiting for a ${lock.kind} of thread ${lock.owner}`
    : `waiting to take a ${lock.kind}`;
}
