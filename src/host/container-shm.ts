// Which folder a process has as its /dev/shm. A container owns its root and its mounts, so the
// answer can be a link, a server that never answers, or somebody else's folder.
import { closeSync } from 'node:fs';
import { errorCode, Exit, Failure, hasCode } from '../base/errors';
import type { Mount } from '../procfs/mountinfo';
import { mountIdOf } from '../procfs/process';
import { openFolderOf } from './foreign-paths';
import { isRemote } from './mount-table';
import { reasonOf } from './system-errors';

export interface ShmFolder {
  mount: Mount;
  /** Its path within its file system. */
  inner: string;
  /** The same for all processes that share it. */
  key: string;
}

/** It has no /dev/shm, and so no object in one. */
export class NoShmFolder extends Failure {}

const ON_THE_WAY = ['/', '/dev', '/dev/shm'];
const IN_MEMORY = ['tmpfs', 'devtmpfs', 'ramfs', 'hugetlbfs'];
/** Where Docker, Podman, containerd, CRI-O and the kubelet mount a container's /dev/shm. */
const MADE_FOR_SHM = /shm[^/]*$|\/kubernetes\.io~empty-dir\/[^/]+$/;

const joined = (start: string, rest: string) => `/${start}/${rest}`.replace(/\/+(?=\/|$)/g, '');

function cannotOpen(processFolder: string, why: string): string {
  return `cannot open /dev/shm of process ${/\d+/.exec(processFolder)?.[0] ?? ''}: ${why}`;
}

export function openShmFolderOf(processFolder: string): number | Failure {
  try {
    return openFolderOf(processFolder, '/dev/shm');
  } catch (error) {
    if (!errorCode(error)) throw error;
    if (hasCode(error, 'ENOENT'))
      return new NoShmFolder(cannotOpen(processFolder, reasonOf(error)));
    const why = hasCode(error, 'ENOTDIR', 'ELOOP')
      ? 'it is a link or a file, and links are not followed there'
      : reasonOf(error);
    return new Failure(cannotOpen(processFolder, why));
  }
}

export function shmFolderOn(mount: Mount): ShmFolder {
  const inner = joined(mount.root, '/dev/shm'.slice(mount.path.length));
  return { mount, inner, key: `${mount.device}:${inner}` };
}

/** A guess from the mounts alone, which can be wrong if one mount covers another. */
export function likelyShmFolder(mounts: Mount[]): ShmFolder | undefined {
  const mount = ON_THE_WAY.flatMap((path) => mounts.findLast((each) => each.path === path) ?? []);
  const last = mount.at(-1);
  return last && shmFolderOn(last);
}

/** Opens it only if that cannot hang. The caller closes `fd`. */
export function openLocalShmFolder(
  processFolder: string,
  mounts: Mount[],
): { fd: number; folder: ShmFolder } | Failure {
  const remote = mounts.find((mount) => ON_THE_WAY.includes(mount.path) && isRemote(mount));
  if (remote)
    return new Failure(
      cannotOpen(processFolder, `its ${remote.path} is on ${remote.type}, which could hang`),
    );
  const fd = openShmFolderOf(processFolder);
  if (fd instanceof Failure) return fd;
  const mountId = mountIdOf(fd);
  const mount = mounts.find(({ id, path }) => id === mountId && ON_THE_WAY.includes(path));
  if (mount) return { fd, folder: shmFolderOn(mount) };
  closeSync(fd);
  return new Failure(cannotOpen(processFolder, 'it is on none of its mounts'), Exit.notFound);
}

/**
 * Any user can mount /etc or /run on the /dev/shm of a namespace of their own, and the files there
 * are not objects. `others` are the mounts of the processes that have another /dev/shm.
 */
export function whyNotForObjects({ mount, inner }: ShmFolder, others: Mount[]): string | undefined {
  if (!IN_MEMORY.includes(mount.type)) return `it is a folder on ${mount.type}, and not a tmpfs`;
  const paths = others
    .filter(
      ({ device, root }) =>
        device === mount.device && `${inner}/`.startsWith(joined(root, '') + '/'),
    )
    .map(({ path, root }) => joined(path, inner.slice(joined(root, '').length)) || '/');
  const other = paths.find((path) => !MADE_FOR_SHM.test(path));
  if (other !== undefined) return `other processes have that folder as ${other}`;
  return inner === '' || MADE_FOR_SHM.test(inner) ? undefined : 'it is a part of another tmpfs';
}
