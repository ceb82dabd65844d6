import { readTextIfAny } from '../base/files';
import { fromLatin1 } from '../base/text';

/** The paths that sockets in a process's network namespace are bound to. */
export function readSocketPaths(folder: string): string[] {
  const rows = (readTextIfAny(`${folder}/net/unix`) ?? '').matchAll(/^(?:\S+ +){7}(\/.*)$/gm);
  return Array.from(rows, ([, path = '']) => fromLatin1(path));
}
