// Reading a small file of a container. Its links and mounts are its owner's, so they must neither
// lead us out of its root, nor make us wait, nor have us read what the container itself may not.
import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { errorCode, Failure, tolerate } from '../base/errors';
import { readToEnd, withDescriptor } from '../base/files';
import { fsPath } from '../base/text';
import { C } from '../libc/abi';
import { innerId, readIdMap } from '../procfs/id-map';
import { descriptorPath } from '../procfs/process';
import { followPath, linkTarget } from './foreign-paths';
import { mountsOf } from './ipc-folders';
import { isRemote } from './mount-table';
import { reasonOf } from './system-errors';

const OTHERS_READ = 0o004;

/** `opened` holds a descriptor for each level, from the root down. Nothing if the file is missing. */
function walk(opened: number[], path: string, unsafe: Set<string>): number | undefined {
  const depth = followPath(path, (names) => {
    if (unsafe.has('/') || unsafe.has(`/${names.join('/')}`))
      throw new Failure('it is on a file system that could hang');
    for (const fd of opened.splice(names.length)) closeSync(fd);
    const entry = fsPath(`${descriptorPath(opened.at(-1) ?? -1)}/${names.at(-1) ?? ''}`);
    const fd = tolerate(
      () => openSync(entry, C.O_PATH | constants.O_NOFOLLOW),
      'ENOENT',
      'ENOTDIR',
    );
    if (fd === undefined) return false;
    opened.push(fd);
    return fstatSync(fd).isSymbolicLink() ? linkTarget(entry) : true;
  });
  if (depth === 'dangling') throw new Failure('it is a link that leads nowhere');
  if (depth === 'looping') throw new Failure('it leads through too many links');
  return depth === 'missing' ? undefined : opened[depth];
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
  return withDescriptor(openSync(descriptorPath(fd), constants.O_NONBLOCK), (file) =>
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
    const fd = walk(opened, path, new Set(unsafe.map((mount) => mount.path)));
    return fd === undefined ? undefined : use(fd);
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
