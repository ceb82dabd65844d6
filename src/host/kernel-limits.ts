// Limits of System V IPC: from /proc, or from libc where /proc is missing.
import { tolerate } from '../base/errors';
import { hasLibc } from '../libc/binding';
import { pageSize as libcPageSize } from '../libc/memory';
import { queryLimits, type SysvLimits } from '../libc/sysv-info';
import { mappingPageSize } from '../procfs/maps';
import { readSysvLimits } from '../procfs/sysctl';

/** The largest value of a System V semaphore. It cannot be configured. */
export const SEMVMX = 32767;

export function sysvLimits(): SysvLimits {
  return tolerate(readSysvLimits) ?? queryLimits();
}

export function pageSize(): number {
  return hasLibc() ? libcPageSize() : mappingPageSize();
}
