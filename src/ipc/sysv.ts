// Listings and limits of System V objects: from /proc, or from libc where /proc is missing.
import { tolerate } from '../base/errors';
import type { Kind } from '../base/objects';
import { hasLibc } from '../libc/binding';
import { pageSize as libcPageSize } from '../libc/memory';
import { statAll } from '../libc/sysv';
import { queryLimits, type SysvLimits } from '../libc/sysv-info';
import { mappingPageSize } from '../procfs/maps';
import { readSysvLimits } from '../procfs/sysctl';
import { readSysvipc, type Table } from '../procfs/sysvipc';

/** The largest value of a System V semaphore. It cannot be configured. */
export const SEMVMX = 32767;

/** `partial` says that objects which the caller may not read are missing. */
export function listSysv<K extends Kind>(kind: K): Table<K> & { partial?: boolean } {
  return (
    tolerate(() => readSysvipc(kind), 'ENOENT', 'EACCES') ?? {
      objects: statAll(kind),
      unreadable: [],
      partial: true,
    }
  );
}

export function describeUnreadableRow(kind: Kind, row: string): string {
  return `cannot read this row of /proc/sysvipc/${kind}: ${row.replace(/ +/g, ' ').slice(0, 200)}`;
}

export function sysvLimits(): SysvLimits {
  return tolerate(readSysvLimits) ?? queryLimits();
}

export function pageSize(): number {
  return hasLibc() ? libcPageSize() : mappingPageSize();
}
