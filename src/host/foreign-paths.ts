// Going down a path in another process's root. The kernel would resolve an absolute link there
// against our own root, so each step is taken separately.
import { constants, openSync, readlinkSync } from 'node:fs';
import { withDescriptor } from '../base/files';
import { fromLatin1, fsPath } from '../base/text';
import { C } from '../libc/abi';
import { descriptorPath } from '../procfs/process';

const MOST_LINKS = 40;
const FOLDER_HANDLE = C.O_PATH | constants.O_DIRECTORY | constants.O_NOFOLLOW;

/** Follows no link. */
export function openFolderOf(processFolder: string, path: string): number {
  let fd = openSync(`${processFolder}/root`, C.O_PATH);
  for (const name of path.split('/').filter(Boolean))
    fd = withDescriptor(fd, (outer) =>
      openSync(fsPath(`${descriptorPath(outer)}/${name}`), FOLDER_HANDLE),
    );
  return fd;
}

/**
 * Follows links as the process would, and gives the depth at which the path ends. `visit` gets the
 * names from the root down to each entry. It gives a link's target, or else whether the entry exists.
 */
export function followPath(
  path: string,
  visit: (names: string[]) => string | boolean,
): number | 'missing' | 'dangling' | 'looping' {
  const rest = path.split('/').reverse();
  const names: string[] = [];
  for (let links = 0, name; (name = rest.pop()) !== undefined;) {
    if (name === '..') names.pop();
    if (['', '.', '..'].includes(name)) continue;
    names.push(name);
    const found = visit(names);
    if (found === true) continue;
    if (found === false) return links === 0 || rest.some(Boolean) ? 'missing' : 'dangling';
    if (++links > MOST_LINKS) return 'looping';
    names.length = found.startsWith('/') ? 0 : names.length - 1;
    rest.push(...found.split('/').reverse());
  }
  return names.length;
}

export const linkTarget = (path: string | Buffer) => fromLatin1(readlinkSync(path, 'latin1'));
