import { memoised } from '../base/memoised';
import { type IpcObject, type Kind } from '../base/objects';
import { hasLibc } from '../libc/binding';
import { cannotFind, find } from './lookup';
import type { Target } from './refs';
import { listSysv } from './sysv';

/** Like `find`, but from the listing, which has more fields than IPC_STAT and needs no libc. */
export function listedFinder(): (target: Target) => IpcObject {
  const tableOf = memoised(
    (kind: Kind) =>
      new Map(
        listSysv(kind).flatMap((object) => [
          [`id ${object.id}`, object],
          [`key ${object.key}`, object],
        ]),
      ),
  );
  return (target) => {
    if (target.family === 'posix') return find(target);
    const object = tableOf(target.kind).get(
      'id' in target ? `id ${target.id}` : `key ${target.key}`,
    );
    if (!object && !hasLibc()) throw cannotFind('find', target);
    return object ?? find(target);
  };
}
