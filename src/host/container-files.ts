// Reading a small file of a container. Its links and mounts are its owner's, so they must neither
// lead us out of its root, nor make us wait, nor have us read what the container itself may not.
import { closeSync, constants, fstatSync, openSync, readlinkSync } from 'node:fs';
import { errorCode, Failure, hasCode } from '../base/errors';
import { readToEnd, withDescriptor } from '../base/files';
import { fromLatin1, fsPath } from '../base/text';
import { C } from '../libc/abi';
import { innerId, readIdMap } from '../procfs/id-map';
import { mountsOf } from './ipc-folders';
import { isRemote } from './mount-table';
import { reasonOf } from './system-errors';

const MOST_LINKS = 40;
const OTHERS_READ = 0o004;

const through = (fd: number, name = '') => fsPath(`/proc/self/fd/${fd}${name && `/${name}`}`);

/** `opened` starts with the root, and ends with what the path leads to. False if that is missing. */
function walk(opened: number[], path: string, unsafe: Set<string>): boolean {
  const rest = path.split('/').reverse();
  const walked: string[] = [];
  function backTo(depth: number): void {
    walked.length = depth;
    for (const fd of opened.splice(depth + 1)) closeSync(fd);
  }
  for (let links = 0, name; (name = rest.pop()) !== undefined;) {
    if (name === '..') backTo(Math.max(0, walked.length - 1));
    if (['', '.', '..'].includes(name)) continue;
    if (unsafe.has('/') || unsafe.has(`/${[...walked, name].join('/')}`))
      throw new Failure('it is on a file system that could hang');
    const entry = through(opened.at(-1) ?? -1, name);
    try {
      opened.push(openSync(entry, C.O_PATH | constants.O_NOFOLLOW));
    } catch (error) {
      if (!hasCode(error, 'ENOENT', 'ENOTDIR')) throw error;
      if (links === 0 || rest.some(Boolean)) return false;
      throw new Failure('it is a link that leads nowhere');
    }
    walked.push(name);
    if (!fstatSync(opened.at(-1) ?? -1).isSymbolicLink()) continue;
    if (++links > MOST_LINKS) throw new Failure('it leads through too many links');
    const target = fromLatin1(readlinkSync(entry, 'latin1'));
    backTo(target.startsWith('/') ? 0 : walked.length - 1);
    rest.push(...target.split('/').reverse());
  }
  return true;
}

function readFile(processFolder: string, fd: number, largest: number): Buffer {
  const stats = fstatSync(fd);
  if (!stats.isFile()) throw new Failure('it is not a regular file');
  if (stats.size > largest) throw new Failure(`it is larger than ${largest} bytes`);
  const isTheirs = () => innerId(readIdMap(processFolder, 'uid'), stats.uid) !== undefined;
  if ((stats.mode & OTHERS_READ) === 0 && !isTheirs())
    throw new Failure('it belongs to a user outside the container');
  // The kernel's own files claim to be empty, and reading one can block or act.
  if (stats.size === 0) return Buffer.alloc(0);
  return withDescriptor(openSync(through(fd), constants.O_NONBLOCK), (file) =>
    readToEnd(file, stats.size - 1),
  );
}

/**
 * Gives `use` a descriptor that only points to the file. Nothing if there is no such file. If there
 * may be one, and it cannot be reached, says why.
 */
export function withContainerFile<T>(
  processFolder: string,
  path: string,
  use: (fd: number) => T,
): T | Failure | undefined {
  const unsafe = mountsOf(processFolder).filter(
    (mount) => isRemote(mount) || ['proc', 'sysfs'].includes(mount.type),
  );
  const opened: number[] = [];
  try {
    opened.push(openSync(`${processFolder}/root`, C.O_PATH));
    if (!walk(opened, path, new Set(unsafe.map((mount) => mount.path)))) return undefined;
    return use(opened.at(-1) ?? -1);
  } catch (error) {
    if (error instanceof Failure) return error;
    if (errorCode(error)) return new Failure(reasonOf(error));
    throw error;
  } finally {
    for (const fd of opened) closeSync(fd);
  }
}

export const readContainerFile = (processFolder: string, path: string, largest: number) =>
  withContainerFile(processFolder, path, (fd) => readFile(processFolder, fd, largest));
