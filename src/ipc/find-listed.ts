import type { IpcObject } from '../base/objects';
import { hasLibc } from '../libc/binding';
import { cannotFind, find } from './lookup';
import type { Target } from './refs';
import { listSysv } from './sysv';

/** Like `find`, but from the listing, which has more fields than IPC_STAT and needs no libc. */
export function listedFinder(): (target: Target) => IpcObject {
  const tables = new Map<string, Map<string, IpcObject>>();
  return (target) => {
    if (target.family === 'posix') return find(target);
    let table = tables.get(target.kind);
    if (!table) {
      const objects = listSysv(target.kind);
      table = new Map(
        objects.flatMap((object) => [
          [`id ${object.id}`, object],
          [`key ${object.key}`, object],
        ]),
      );
      tables.set(target.kind, table);
    }
    const object = table.get('id' in target ? `id ${target.id}` : `key ${target.key}`);
    if (!object && !hasLibc()) throw cannotFind('find', target);
    return object ?? find(target);
  };
}
