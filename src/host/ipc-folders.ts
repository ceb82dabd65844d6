// Where POSIX objects live: segments and semaphores in /dev/shm, queues in a file system that
// belongs to the IPC namespace.
import { closeSync, constants, fstatSync, openSync, readdirSync, statSync } from 'node:fs';
import { atCommandEnd } from '../base/command-scope';
import { errorCode, Failure, hasCode, tolerate } from '../base/errors';
import { withDescriptor } from '../base/files';
import { fromLatin1, fsPath } from '../base/text';
import { C } from '../libc/abi';
import { hasLibc } from '../libc/binding';
import { openQueue, openQueueFolder } from '../libc/mqueue';
import { readMounts, type Mount } from '../procfs/mountinfo';
import { readDescriptorInfo } from '../procfs/process';
import { reasonOf } from './system-errors';

interface Folders {
  /** Of the process whose view we use. */
  processFolder: string;
  /** A descriptor, if it is not our own /dev/shm. */
  shm?: number | Failure;
  /** A descriptor or a path, once it has been looked for. */
  queues?: number | string | undefined;
}

let current: Folders = { processFolder: '/proc/self' };

export function descriptorPath(fd: number): string {
  return `/proc/self/fd/${fd}`;
}

/** The folder in /proc of the process whose /dev/shm we use. */
export const viewedProcessFolder = () => current.processFolder;

/** The PID that was given with --ns, if one was. */
export function viewedPid(): number | undefined {
  return Number(/\d+/.exec(current.processFolder)?.[0]) || undefined;
}

/** A command line to suggest. Pasted without our --ns, it would act on other objects. */
export function ipckitLine(words: string): string {
  const pid = viewedPid();
  return `ipckit ${pid === undefined ? '' : `--ns ${pid} `}${words}`;
}

export function hasShmFolder(): boolean {
  return !(current.shm instanceof Failure);
}

export function shmFolder(): string {
  if (current.shm instanceof Failure) throw current.shm;
  return current.shm === undefined ? '/dev/shm' : descriptorPath(current.shm);
}

/** A container owns its root, and a link there would resolve against ours: follow none. */
function openShmFolderOf(processFolder: string): number | Failure {
  const step = (path: string) =>
    openSync(path, C.O_PATH | constants.O_DIRECTORY | constants.O_NOFOLLOW);
  try {
    return withDescriptor(step(`${processFolder}/root/dev`), (dev) =>
      step(`${descriptorPath(dev)}/shm`),
    );
  } catch (error) {
    const why = hasCode(error, 'ENOTDIR', 'ELOOP')
      ? 'it is a link or a file, and links are not followed there'
      : reasonOf(error);
    return new Failure(
      `cannot open /dev/shm of process ${/\d+/.exec(processFolder)?.[0] ?? ''}: ${why}`,
    );
  }
}

/** Call after changing namespace, with the /proc folder of the process whose /dev/shm to use. */
export function relocateFolders(processFolder: string): void {
  const before = current;
  const shm = openShmFolderOf(processFolder);
  current = { processFolder, shm };
  atCommandEnd(() => {
    if (typeof shm === 'number') closeSync(shm);
    current = before;
  });
}

/** The mount that /dev/shm is on. */
export function shmMount(): Mount | undefined {
  if (!hasShmFolder()) return undefined;
  const mountOf = (fd: number) => readDescriptorInfo('/proc/self', fd).mountId;
  const id = tolerate(() => withDescriptor(openSync(shmFolder(), C.O_PATH), mountOf));
  return readMounts(current.processFolder).find((mount) => mount.id === id);
}

/** As mountinfo gives it, which is not always what stat gives. */
export const shmMountDevice = () => shmMount()?.device;

/** In the order of their bytes. Node sorts them, and Bun does not. */
export function fileNames(folder: string): string[] {
  return readdirSync(fsPath(folder), 'latin1').sort().map(fromLatin1);
}

/** A mount keeps showing the namespace it was made in, so try one of its queues by name. */
function showsOurQueues(path: string): boolean {
  const names = tolerate(() => fileNames(path));
  if (!names) return false;
  if (names.length === 0 || !hasLibc()) return true;
  let denied = 0;
  for (const name of names) {
    try {
      const fd = openQueue(`/${name}`, constants.O_RDONLY | constants.O_NONBLOCK);
      return withDescriptor(fd, fstatSync).dev === statSync(fsPath(path)).dev;
    } catch (error) {
      if (errorCode(error) === 'EACCES') denied++;
    }
  }
  return denied > 0;
}

function findQueueMount(): string | undefined {
  // Our mounts say nothing about another process's namespace.
  if (current.shm !== undefined) return undefined;
  const mounts = readMounts().filter((mount) => mount.type === 'mqueue');
  return mounts.map((mount) => mount.path).find(showsOurQueues);
}

/** Empty if queues cannot be listed. They can still be opened by name. */
export function queueFolder(): string {
  const folders = current;
  if (folders.queues === undefined) {
    const found = (hasLibc() ? tolerate(openQueueFolder) : undefined) ?? findQueueMount() ?? '';
    folders.queues = found;
    atCommandEnd(() => {
      if (typeof found === 'number') closeSync(found);
      folders.queues = undefined;
    });
  }
  return typeof folders.queues === 'number' ? descriptorPath(folders.queues) : folders.queues;
}
