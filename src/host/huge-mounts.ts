// The hugetlbfs mounts of the process in view, and a safe way into their folders.
import { closeSync } from 'node:fs';
import { atCommandEnd, perCommand } from '../base/command-scope';
import { Exit, Failure } from '../base/errors';
import { memoised } from '../base/memoised';
import { quote } from '../base/text';
import type { Mount } from '../procfs/mountinfo';
import { descriptorPath, mountIdOf } from '../procfs/process';
import { openFolderOf } from './foreign-paths';
import { mountsOf, sharedParts, viewedProcessFolder } from './ipc-folders';
import { MountTable } from './mount-table';

const tables = perCommand(() => memoised((folder: string) => new MountTable(mountsOf(folder))));
const viewedTable = () => tables()(viewedProcessFolder());

/** Leaves out a mount on /dev/shm, whose files are POSIX objects, and those that -A counts elsewhere. */
export function hugeMounts(): Mount[] {
  return viewedTable()
    .local(['hugetlbfs'])
    .filter(({ path, device }) => path !== '/dev/shm' && !sharedParts()?.devices?.includes(device));
}

export const isMountPoint = (path: string) =>
  viewedTable().mounts.some((mount) => mount.path === path);

export function isOnHugeMount(path: string): boolean {
  return hugeMounts().some((mount) => path.startsWith(`${mount.path}/`));
}

const latest = perCommand(() => {
  const opened: { place?: string; fd?: number } = {};
  atCommandEnd(() => opened.fd !== undefined && closeSync(opened.fd));
  return opened;
});

/** A path to a folder on hugetlbfs. It is valid until the next call. */
export function hugeFolder(path: string): string {
  const opened = latest();
  const place = `${viewedProcessFolder()}/root${path}`;
  if (opened.fd !== undefined && opened.place === place) return descriptorPath(opened.fd);
  const fd = openFolderOf(viewedProcessFolder(), path);
  const mountId = mountIdOf(fd);
  if (!hugeMounts().some(({ id }) => id === mountId)) {
    closeSync(fd);
    throw new Failure(`${quote(path)} is not on hugetlbfs`, Exit.notFound);
  }
  if (opened.fd !== undefined) closeSync(opened.fd);
  Object.assign(opened, { place, fd });
  return descriptorPath(fd);
}
