// How much room /dev/shm or another tmpfs has, as df shows it.
import { statfsSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { withDescriptor } from '../base/files';
import { formatSize } from '../base/format';
import type { Mount } from '../procfs/mountinfo';
import { descriptorPath, mountIdOf } from '../procfs/process';
import { openFolderOf } from './foreign-paths';
import { hasShmFolder, sharedParts, shmFolder } from './ipc-folders';

export interface Space {
  limit: number;
  used: number;
}

/** A part is missing if it has no limit, or if -A counts this /dev/shm in another place. */
export function shmSpace(): { bytes: Space | undefined; files: Space | undefined } {
  const space =
    hasShmFolder() && !sharedParts()?.shm ? tolerate(() => statfsSync(shmFolder())) : undefined;
  const of = (all = 0, free = 0, each = 1) =>
    all ? { limit: all * each, used: (all - free) * each } : undefined;
  return {
    bytes: of(space?.blocks, space?.bfree, space?.bsize),
    files: of(space?.files, space?.ffree),
  };
}

/** A file takes room only as it is written. `unwritten` is how much of it has yet to be. */
export function roomWarning(ref: string, unwritten: number): string | undefined {
  const { bytes } = shmSpace();
  if (!bytes || unwritten <= bytes.limit - bytes.used) return undefined;
  const free = formatSize(bytes.limit - bytes.used);
  return `warning: ${ref} needs ${formatSize(unwritten)} more, but /dev/shm has only ${free} free; a program that writes past that will die of SIGBUS`;
}

/** Nothing if the mount is covered, is out of our reach, or has no size limit. */
export function bytesUsedOn(processFolder: string, mount: Mount): number | undefined {
  const spaceOf = (fd: number) =>
    mountIdOf(fd) === mount.id ? statfsSync(descriptorPath(fd)) : undefined;
  const space = tolerate(() => withDescriptor(openFolderOf(processFolder, mount.path), spaceOf));
  return space?.blocks ? (space.blocks - space.bfree) * space.bsize : undefined;
}
