// Where POSIX objects live: segments and semaphores in /dev/shm, queues in a file system that
// belongs to the IPC namespace.
import { closeSync, constants, fstatSync, openSync, readdirSync, statSync } from 'node:fs';
import { errorCode, Failure, hasCode, tolerate } from '../base/errors';
import { withDescriptor } from '../base/files';
import { fromLatin1, fsPath } from '../base/text';
import { C } from '../libc/abi';
import { hasLibc } from '../libc/binding';
import { openQueue, openQueueFolder } from '../libc/mqueue';
import { readMounts } from '../procfs/mountinfo';
import { readDescriptorInfo } from '../procfs/process';
import { reasonOf } from './system-errors';

let shmLocation: number | Failure | undefined;
/** The process whose /dev/shm we use. */
let shmOwner = '/proc/self';
let queueLocation: number | string | undefined;

export function descriptorPath(fd: number): string {
  return `/proc/self/fd/${fd}`;
}

export function hasShmFolder(): boolean {
  return !(shmLocation instanceof Failure);
}

export function shmFolder(): string {
  if (shmLocation instanceof Failure) throw shmLocation;
  return shmLocation === undefined ? '/dev/shm' : descriptorPath(shmLocation);
}

/** A container owns its root, and a link there would resolve against ours: follow none. */
function openShmFolderOf(pid: number): number | Failure {
  const step = (path: string) =>
    openSync(path, C.O_PATH | constants.O_DIRECTORY | constants.O_NOFOLLOW);
  try {
    return withDescriptor(step(`/proc/${pid}/root/dev`), (dev) =>
      step(`${descriptorPath(dev)}/shm`),
    );
  } catch (error) {
    const why = hasCode(error, 'ENOTDIR', 'ELOOP')
      ? 'it is a link or a file, and links are not followed there'
      : reasonOf(error);
    return new Failure(`cannot open /dev/shm of process ${pid}: ${why}`);
  }
}

/** Call after changing namespace: with the PID whose /dev/shm to use, or without for our own. */
export function relocateFolders(pid?: number): void {
  for (const fd of [shmLocation, queueLocation]) if (typeof fd === 'number') closeSync(fd);
  shmLocation = pid === undefined ? undefined : openShmFolderOf(pid);
  shmOwner = `/proc/${pid ?? 'self'}`;
  queueLocation = undefined;
}

/** The device of the mount that /dev/shm is on, as mountinfo gives it. */
export function shmMountDevice(): number | undefined {
  if (!hasShmFolder()) return undefined;
  const mountOf = (fd: number) => readDescriptorInfo('/proc/self', fd).mountId;
  const id = tolerate(() => withDescriptor(openSync(shmFolder(), C.O_PATH), mountOf));
  return readMounts(shmOwner).find((mount) => mount.id === id)?.device;
}

export function fileNames(folder: string): string[] {
  return readdirSync(fsPath(folder), 'latin1').map(fromLatin1);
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
  if (shmLocation !== undefined) return undefined;
  const mounts = readMounts().filter((mount) => mount.type === 'mqueue');
  return mounts.map((mount) => mount.path).find(showsOurQueues);
}

/** Empty if queues cannot be listed. They can still be opened by name. */
export function queueFolder(): string {
  queueLocation ??= (hasLibc() ? tolerate(openQueueFolder) : undefined) ?? findQueueMount() ?? '';
  return typeof queueLocation === 'number' ? descriptorPath(queueLocation) : queueLocation;
}
