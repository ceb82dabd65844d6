import type { IpcObject } from '../base/objects';
import { listedFinder } from '../ipc/find-listed';
import { parseTarget, refOf } from '../ipc/refs';
import { forEachTarget } from '../output/failures';

/** The objects that `refs` name, each once. Those that are missing are reported and set `status`. */
export function findAll(refs: string[]): { objects: IpcObject[]; status: number } {
  const find = listedFinder();
  const found = new Map<string, IpcObject>();
  const status = forEachTarget(
    refs.map((text) => parseTarget(text)),
    (target) => {
      const object = find(target);
      found.set(refOf(object), object);
    },
  );
  return { objects: Array.from(found.values()), status };
}
