// Listings of System V objects, from /proc or from libc.
import type { Kind, SysvObjects } from '../base/objects';
import { hasLibc } from '../libc/binding';
import { hasCheapCalls } from '../libc/runtime';
import { visitSlots } from '../libc/sysv';
import { isLongTable, readSysvipc } from '../procfs/sysvipc';

/**
 * The kernel takes four times as long to print a row as to answer a call about it. Only /proc says
 * how much of a segment is resident.
 */
const isQuickerByCalls = (kind: Kind) =>
  hasCheapCalls && kind !== 'shm' && isLongTable(kind) && hasLibc();

/** False if objects that the caller may not read were left out. `warn` hears of unreadable rows. */
export function visitSysv<K extends Kind>(
  kind: K,
  visit: (object: SysvObjects[K]) => void,
  warn: (message: string) => void,
): boolean {
  const unreadable = (row: string) =>
    warn(`cannot read this row of /proc/sysvipc/${kind}: ${row.replace(/ +/g, ' ').slice(0, 200)}`);
  let object = visit;
  if (isQuickerByCalls(kind)) {
    const ids: number[] = [];
    const refused = visitSlots(kind, true, (each) => {
      ids.push(each.id);
      visit(each);
    });
    if (ids.length > 0 && refused === 0) return true;
    // The call needs Linux 4.17, and a security module can refuse it. /proc has the rest.
    const seen = new Set(ids);
    object = (each) => {
      if (!seen.has(each.id)) visit(each);
    };
  }
  if (readSysvipc(kind, { object, unreadable })) return true;
  visitSlots(kind, false, object);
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
