// What exactly a blocked thread is waiting for.
import { tolerate } from '../base/errors';
import { knownAbi } from '../libc/abi';
import { readMemory } from '../procfs/memory';
import type { Holder } from './process-scan';

export type Step = { num: number; delta: number };

const MOST_OPERATIONS = 65536;

export const isWaiting = ({ tid }: Holder) => tid !== undefined;

/** The operations of a blocked `semop`, if we may read the process's memory. */
export function operationsOf({ process, wait }: Holder): Step[] | undefined {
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
    }))
  );
}

/** Such as `type 7777` or `0:-1 2:+1`, the way that `recv --type` and `sem op` take them. */
export function describeWait(holder: Holder): string | undefined {
  const { type = 0, except } = holder.wait?.selector ?? {};
  if (type !== 0) return `${except ? 'not ' : ''}type ${type < 0 ? `up to ${-type}` : type}`;
  return operationsOf(holder)
    ?.map(({ num, delta }) => `${num}:${delta > 0 ? '+' : ''}${delta}`)
    .join(' ');
}
