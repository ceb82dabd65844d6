// Reaching a mount of any process, without hanging on the way or being led somewhere else.
import { constants, openSync, statfsSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { withDescriptor } from '../base/files';
import { fsPath } from '../base/text';
import { C } from '../libc/abi';
import type { Mount } from '../procfs/mountinfo';
import { readDescriptorInfo } from '../procfs/process';
import { descriptorPath } from './ipc-folders';
import { isRemote } from './mount-table';

/** The mounts of these types whose paths lead through no remote file system. */
export function localMounts(mounts: Mount[], types: string[]): Mount[] {
  const remote = mounts.filter(isRemote).map(({ path }) => path.replace(/\/?$/, '/'));
  return mounts.filter(
    ({ type, path }) => types.includes(type) && !remote.some((outer) => path.startsWith(outer)),
  );
}

/** Opens a folder in a process's root. A link there would resolve against ours, so none is followed. */
export function openFolderOf(processFolder: string, path: string): { fd: number; mountId: number } {
  const flags = C.O_PATH | constants.O_DIRECTORY | constants.O_NOFOLLOW;
  let fd = openSync(`${processFolder}/root`, C.O_PATH);
  for (const name of path.split('/').filter(Boolean))
    fd = withDescriptor(fd, (outer) => openSync(fsPath(`${descriptorPath(outer)}/${name}`), flags));
  return { fd, mountId: readDescriptorInfo('/proc/self', fd).mountId };
}

/** As df shows it. Nothing if the mount is covered, is out of our reach, or has no size limit. */
export function bytesUsedOn(processFolder: string, mount: Mount): number | undefined {
  return tolerate(() => {
    const { fd, mountId } = openFolderOf(processFolder, mount.path);
    return withDescriptor(fd, () => {
      const space = mountId === mount.id ? statfsSync(descriptorPath(fd)) : undefined;
      return space?.blocks ? (space.blocks - space.bfree) * space.bsize : undefined;
    });
  });
}
