// Telling what a futex belongs to, from the words that glibc keeps beside it.
import { tolerate } from '../base/errors';
import { readMemory } from '../procfs/process-memory';
import type { Process } from './process-table';

export interface FutexLock {
  kind: 'semaphore' | 'mutex' | 'read-write lock';
  /** A thread id in the owner's own PID namespace. Readers are not recorded. */
  owner?: number;
  /** How many bytes before the futex the lock starts. */
  before?: number;
}

const WORDS = 8;
/** In the `kind` of a pthread_mutex_t, and the `private` of a sem_t. */
const SHARED = 128;
const ROBUST_OR_INHERITING = 16 | 32;
const KIND_BITS = 0x3ff;
const LOCKED_WITH_WAITERS = 2;
/** A robust or priority-inheriting mutex has its owner in the futex word too. */
const TID_MASK = 0x3fffffff;

/** Nothing for a condition variable, a barrier, or a program's own use of a futex. */
export function parseFutexLock(words: number[]): FutexLock | undefined {
  // sem_t: the value, the number of waiters, and whether it is shared.
  if (words[0] === 0 && words[1] && words[2] === SHARED && !words[3]) return { kind: 'semaphore' };
  // pthread_mutex_t: lock, count, owner, then users and kind. A 32-bit program swaps the last two.
  const [lock = 0, , owner = 0] = words;
  const kind = [words[4], words[3]].find((word = 0) => word & SHARED && !(word & ~KIND_BITS));
  if (kind === undefined || owner <= 0) return undefined;
  const isHeld =
    kind & ROBUST_OR_INHERITING ? (lock & TID_MASK) === owner : lock === LOCKED_WITH_WAITERS;
  return isHeld ? { kind: 'mutex', owner } : undefined;
}

/** From the start of the pthread_rwlock_t of a 64-bit program. */
export function parseReadWriteLock(words: number[]): FutexLock | undefined {
  const [state = 0, , phase = 0, writers = 0, padding, morePadding, owner = 0, shared] = words;
  const isAwaited = Math.max(phase, writers) >> 1 === 1;
  if (shared !== 1 || padding || morePadding || !state || !isAwaited) return undefined;
  return { kind: 'read-write lock', ...(owner > 0 && { owner }) };
}

export function readFutexLock({ folder }: Process, address: number): FutexLock | undefined {
  function wordsAt(start: number): number[] {
    const bytes = tolerate(() => readMemory(folder, start, WORDS * 4)) ?? Buffer.alloc(0);
    return Array.from({ length: bytes.length >> 2 }, (_, at) => bytes.readInt32LE(at * 4));
  }
  const lock = parseFutexLock(wordsAt(address));
  // The end of a barrier looks like a sem_t, but is not at a multiple of 8.
  if (lock && (lock.owner ?? address % 8 === 0)) return lock;
  // A read-write lock starts at a multiple of 8, and its futexes are its third and fourth words.
  const before = 8 + (address % 8);
  const readWrite = parseReadWriteLock(wordsAt(address - before));
  return readWrite && { ...readWrite, before };
}
