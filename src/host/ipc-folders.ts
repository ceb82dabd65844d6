// Where POSIX objects live: segments and semaphores in /dev/shm, queues in a file system that
// belongs to the IPC namespace.
import { closeSync, constants, fstatSync, openSync, readdirSync, statSync } from 'node:fs';
import { atCommandEnd } from '../base/command-scope';
import { errorCode, Failure, tolerate } from '../base/errors';
import { withDescriptor } from '../base/files';
import { fromLatin1, fsPath } from '../base/text';
import { C } from '../libc/abi';
import { hasLibc } from '../libc/binding';
import { openQueue, openQueueFolder } from '../libc/mqueue';
import { readMounts, type Mount } from '../procfs/mountinfo';
import { descriptorPath, mountIdOf } from '../procfs/process';
import { NoShmFolder } from './container-shm';

/** The parts that a container shares with an earlier place. -A counts them only in that place. */
export interface Shares {
  ipc: boolean;
  shm: boolean;
  /** The shared hugetlbfs mounts. */
  devices?: number[];
}

interface View {
  /** In /proc, for the process whose objects we look at. */
  processFolder: string;
  /** A descriptor, if it is not our own /dev/shm. */
  shm?: number | Failure;
  /** A descriptor or a path, once it has been looked for. */
  queues?: number | string | undefined;
  shares?: Shares;
  /** Only -A keeps these two, as its visit is too short for the mounts to go stale. */
  mounts?: Mount[];
  shmMount?: Mount | undefined;
  /** The names in its /dev/shm that something is mounted on. */
  mountedOver?: Set<string>;
}

let current: View = { processFolder: '/proc/self' };

/** The folder in /proc of the process whose /dev/shm we use. */
export const viewedProcessFolder = () => current.processFolder;

/** The PID that was given with --ns, or that of the container which `-A` is visiting. */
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

/** The container in view has no /dev/shm, as against one that cannot be opened. */
export const lacksShmFolder = () => current.shm instanceof NoShmFolder;

export function shmFolder(): string {
  if (current.shm instanceof Failure) throw current.shm;
  return current.shm === undefined ? '/dev/shm' : descriptorPath(current.shm);
}

/** Nothing unless -A is visiting a container. */
export const sharedParts = () => current.shares;

/** What a container has mounted on a name in its /dev/shm is from elsewhere, and could hang. */
export const isMountedOver = (file: string) => current.mountedOver?.has(file) ?? false;

/** Call after changing namespace. Gives the way back, which closes the view's descriptors. */
export function useView(view: View): () => void {
  const before = current;
  current = view;
  return () => {
    if (typeof view.shm === 'number') closeSync(view.shm);
    forgetQueues(view);
    current = before;
  };
}

function forgetQueues(view: View): void {
  if (typeof view.queues === 'number') closeSync(view.queues);
  view.queues = undefined;
}

/** A process's mounts. Those of the container that -A is visiting are not read again. */
export function mountsOf(processFolder = current.processFolder): Mount[] {
  const known = processFolder === current.processFolder ? current.mounts : undefined;
  return known ?? readMounts(processFolder);
}

/** The mount that /dev/shm is on. */
export function shmMount(): Mount | undefined {
  if (!hasShmFolder() || current.mounts) return current.shmMount;
  const id = tolerate(() => withDescriptor(openSync(shmFolder(), C.O_PATH), mountIdOf));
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
  const view = current;
  if (view.queues === undefined) {
    view.queues = (hasLibc() ? tolerate(openQueueFolder) : undefined) ?? findQueueMount() ?? '';
    // Another process's view closes it when it is left.
    if (view.shm === undefined) atCommandEnd(() => forgetQueues(view));
  }
  return typeof view.queues === 'number' ? descriptorPath(view.queues) : view.queues;
}
