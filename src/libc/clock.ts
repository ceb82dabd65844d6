import { C } from './abi';
import { abi } from './binding';
import { call } from './call';
import { readLong } from './memory';

/** The clock by which /proc gives the start of a process. */
export function secondsSinceBoot(): number {
  const at = abi().structs['struct timespec'];
  const time = Buffer.alloc(at.size);
  call('clock_gettime', [C.CLOCK_BOOTTIME, time]);
  return readLong(time, at.tv_sec) + readLong(time, at.tv_nsec) / 1e9;
}
