// Listings of System V objects: from /proc, or from libc where /proc is missing.
import type { Kind, SysvObjects } from '../base/objects';
import { statAll } from '../libc/sysv';
import { readSysvipc } from '../procfs/sysvipc';

/** False if objects that the caller may not read were left out. `warn` hears of unreadable rows. */
export function visitSysv<K extends Kind>(
  kind: K,
  visit: (object: SysvObjects[K]) => void,
  warn: (message: string) => void,
): boolean {
  const unreadable = (row: string) =>
    warn(`cannot read this row of /proc/sysvipc/${kind}: ${row.replace(/ +/g, ' ').slice(0, 200)}`);
  if (readSysvipc(kind, { object: visit, unreadable })) return true;
  for (const object of statAll(kind)) visit(object);
  return false;
}

export function listSysv<K extends Kind>(
  kind: K,
  warn: (message: string) => void = () => undefined,
): SysvObjects[K][] {
  const objects: SysvObjects[K][] = [];
  visitSysv(kind, (object) => objects.push(object), warn);
  return objects;
}
