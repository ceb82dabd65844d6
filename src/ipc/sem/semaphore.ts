// Reading and working semaphores of either family.
import { constants, fstatSync } from 'node:fs';
import { atCommandEnd } from '../../base/command-scope';
import { hasCode, tolerate, unlessFailure, usageError } from '../../base/errors';
import { withDescriptor } from '../../base/files';
import { INT_MAX } from '../../base/numbers';
import type { IpcObject, PosixObject } from '../../base/objects';
import { plural } from '../../base/text';
import { SEMVMX, sysvLimits } from '../../host/kernel-limits';
import { knownAbi } from '../../libc/abi';
import {
  assignAll,
  assignOne,
  mapSemaphore,
  namedSemaphoreSize,
  semaphoreActivity,
  setChange,
  setValues,
  type Change,
  type Operation,
} from '../../libc/semaphores';
import { stat } from '../../libc/sysv';
import { cannot, explain, tryTo } from '../lookup';
import { openPosix } from '../posix';
import { refOf, type Address, type ById, type ByName } from '../refs';
import { gaveUp, UnlinkWatch, waitFor, type WaitOptions } from '../wait';

export type Semaphore = {
  num: number;
  value: number;
  /** POSIX keeps none of these. */
  pid: number | null;
  ncount: number | null;
  zcount: number | null;
};

const CHANGE = 'operate on';

function mapNamed(target: ByName, fd: number, writable: boolean) {
  const { size } = fstatSync(fd);
  if (size === namedSemaphoreSize()) return mapSemaphore(fd, writable);
  throw cannot(
    'use',
    target,
    `its file has ${size} bytes, where a semaphore has ${namedSemaphoreSize()}`,
  );
}

/** A file with a semaphore's name, but not its size in a 64-bit or a 32-bit program. */
export function isDamaged(object: IpcObject): object is PosixObject {
  const size = knownAbi?.structs.sem_t.size;
  return (
    object.family === 'posix' &&
    object.kind === 'sem' &&
    size !== undefined &&
    ![size, size / 2].includes(object.size)
  );
}

/** The value of a semaphore that is alone in its set, if we may read it. */
export function loneValueOf(object: IpcObject): number | undefined {
  if (object.kind !== 'sem' || (object.family === 'sysv' && object.nsems !== 1)) return undefined;
  return unlessFailure(() => readValues(object)[0]);
}

export function setSize(set: ById): number {
  return tryTo('read', set, () => stat('sem', set.id).nsems);
}

export function requireSemaphore(set: Address, num: number, count: number): void {
  if (num < count) return;
  throw usageError(
    `there is no semaphore ${num}: ${refOf(set)} has ${plural(count, 'semaphore')}, numbered from 0`,
  );
}

export function readValues(set: Address): number[] {
  return tryTo('read', set, () => {
    if (set.family === 'sysv') return setValues(set.id, setSize(set));
    return withDescriptor(openPosix(set, constants.O_RDONLY), (fd) => {
      const semaphore = mapNamed(set, fd, false);
      const value = semaphore.value();
      semaphore.close();
      return [value];
    });
  });
}

export function readSemaphores(set: Address): Semaphore[] {
  return readValues(set).map((value, num) => {
    if (set.family === 'posix') return { num, value, pid: null, ncount: null, zcount: null };
    return { num, value, ...tryTo('read', set, () => semaphoreActivity(set.id, num)) };
  });
}

export function assignEvery(set: ById, values: number[]): void {
  tryTo('set', set, () => assignAll(set.id, values));
}

/** Values by semaphore number. Nothing is set unless all of those exist. */
export function assignSome(set: ById, values: Map<number, number>): void {
  const count = setSize(set);
  for (const num of values.keys()) requireSemaphore(set, num, count);
  for (const [num, value] of values) tryTo('set', set, () => assignOne(set.id, num, value));
}

async function perform(change: Change, options: WaitOptions, unlink?: UnlinkWatch) {
  const result = change.tryNow();
  return result === 'would-block' || result === 'interrupted'
    ? waitFor(() => change.start(), options, unlink)
    : result;
}

/** What the first operation that cannot be done is waiting for. */
function obstacleTo(set: ById, operations: Operation[]): string {
  const values = tolerate(() => setValues(set.id, stat('sem', set.id).nsems)) ?? [];
  for (const { num, delta } of operations) {
    const value = values[num];
    if (value === undefined) break;
    const which = values.length > 1 ? `semaphore ${num}` : 'its value';
    if (delta === 0 && value !== 0) return `${which} is ${value}, and has to be 0`;
    if (value + delta < 0) return `${which} is ${value}, and has to be at least ${-delta}`;
    values[num] = value + delta;
  }
  return 'a semaphore did not have the value that is needed';
}

/** One atomic semop. */
export async function operate(set: ById, operations: Operation[], options: WaitOptions) {
  const result = await perform(setChange(set.id, operations), options).catch((error: unknown) => {
    const highest = operations.reduce((most, { num }) => Math.max(most, num), 0);
    if (hasCode(error, 'EFBIG')) requireSemaphore(set, highest, setSize(set));
    if (hasCode(error, 'ERANGE'))
      throw cannot(CHANGE, set, `a value would go above ${SEMVMX} (SEMVMX)`);
    throw explain(error, CHANGE, set);
  });
  if (result === 'too-long')
    throw cannot(
      CHANGE,
      set,
      `kernel.sem allows ${sysvLimits().semopm} operations at once (semopm)`,
    );
  if (typeof result === 'string') throw gaveUp(result, CHANGE, set, obstacleTo(set, operations));
}

export function openNamed(target: ByName) {
  const fd = tryTo(CHANGE, target, () => openPosix(target, constants.O_RDWR));
  const unlink = new UnlinkWatch(fd);
  const semaphore = mapNamed(target, fd, true);
  atCommandEnd(() => semaphore.close());
  return {
    async take(options: WaitOptions): Promise<void> {
      const result = await perform(semaphore.take, options, unlink);
      if (typeof result === 'string' && result !== 'too-long')
        throw gaveUp(result, CHANGE, target, 'its value is 0');
    },
    post(): void {
      if (!semaphore.post()) throw cannot(CHANGE, target, `its value would go above ${INT_MAX}`);
    },
  };
}

/** POSIX has no sets, no larger steps and no wait for zero. */
export function singleOperation(operations: Operation[]): Operation {
  const [step, ...others] = operations;
  if (step?.undo) throw usageError('a POSIX semaphore has no undo; that is for System V only');
  if (step?.num === 0 && Math.abs(step.delta) === 1 && others.length === 0) return step;
  throw usageError(
    'a POSIX semaphore takes one operation, -1 or +1; the rest is for System V only',
  );
}

export async function applyOperations(set: Address, operations: Operation[], waiting: WaitOptions) {
  if (set.family === 'sysv') return operate(set, operations, waiting);
  const { delta, nowait } = singleOperation(operations);
  if (delta > 0) openNamed(set).post();
  else await openNamed(set).take(nowait ? { nowait } : waiting);
}
