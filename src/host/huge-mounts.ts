// The hugetlbfs mounts of the process in view, and a safe way into their folders.
import { closeSync, constants, openSync } from 'node:fs';
import { atCommandEnd, perCommand } from '../base/command-scope';
import { Exit, Failure } from '../base/errors';
import { withDescriptor } from '../base/files';
import { memoised } from '../base/memoised';
import { fsPath, quote } from '../base/text';
import { C } from '../libc/abi';
import { readMounts, type Mount } from '../procfs/mountinfo';
import { readDescriptorInfo } from '../procfs/process';
import { descriptorPath, viewedProcessFolder } from './ipc-folders';
import { isRemote, MountTable } from './mounts';

const tables = perCommand(() => memoised((folder: string) => new MountTable(readMounts(folder))));
const mountsInView = () => tables()(viewedProcessFolder()).inView();
const isBelow = (path: string, mount: Mount) => `${path}/`.startsWith(`${mount.path}/`);

/** One on /dev/shm is left out, as its files are POSIX objects. So is one that a dead server could block. */
export function hugeMounts(): Mount[] {
  const mounts = mountsInView();
  return mounts.filter(
    ({ type, path }) =>
      type === 'hugetlbfs' &&
      path !== '/dev/shm' &&
      !mounts.some((outer) => isRemote(outer) && isBelow(path, outer)),
  );
}

export const isMountPoint = (path: string) => mountsInView().some((mount) => mount.path === path);

export function isOnHugeMount(path: string): boolean {
  return hugeMounts().some((mount) => path.startsWith(`${mount.path}/`));
}

function descend(from: number, [name, ...rest]: string[]): number {
  if (name === undefined) return from;
  const flags = C.O_PATH | constants.O_DIRECTORY | constants.O_NOFOLLOW;
  const step = (fd: number) => openSync(fsPath(`${descriptorPath(fd)}/${name}`), flags);
  return descend(withDescriptor(from, step), rest);
}

const latest = perCommand(() => {
  const opened: { place?: string; fd?: number } = {};
  atCommandEnd(() => opened.fd !== undefined && closeSync(opened.fd));
  return opened;
});

/**
 * A path to a folder on hugetlbfs that holds until the next call. A container can put a link on
 * the way there, so no link is followed, and the end must be on hugetlbfs.
 */
export function hugeFolder(path: string): string {
  const opened = latest();
  const place = `${viewedProcessFolder()}/root${path}`;
  if (opened.fd !== undefined && opened.place === place) return descriptorPath(opened.fd);
  const fd = descend(openSync(`${viewedProcessFolder()}/root`, C.O_PATH), path.split('/').slice(1));
  const { mountId } = readDescriptorInfo('/proc/self', fd);
  if (!hugeMounts().some(({ id }) => id === mountId)) {
    closeSync(fd);
    throw new Failure(`${quote(path)} is not on hugetlbfs`, Exit.notFound);
  }
  if (opened.fd !== undefined) closeSync(opened.fd);
  Object.assign(opened, { place, fd });
  return descriptorPath(fd);
}
