// What is worth reading about each process, given the objects in question.
import { statfsSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { lazy } from '../base/memoised';
import { isFolder, isHugePath, type IpcObject } from '../base/objects';
import { shmFolder } from '../host/ipc-folders';
import { currentNamespace } from '../host/namespace';
import { fileNameOf } from '../ipc/posix';
import { hasProject } from '../ipc/ftok-keys';

export interface ScanScope {
  namespace: number | undefined;
  attachments: boolean;
  sysvWaits: boolean;
  /** Waits in any shared memory are wanted, also in what is no object. */
  futexWaits?: boolean | undefined;
  /** The maps and descriptors of every process are wanted, even if there is no POSIX object. */
  readsAll: boolean;
  /** Working directories count as holding. */
  hasFolders: boolean;
  /** The keys that could have been made from a file. */
  ftokKeys: number[];
  /** Of POSIX objects. */
  inodes: Set<number>;
  devices: Set<number>;
  fileNames: () => Set<string>;
  /**
   * Only if /dev/shm is no tmpfs: the device of each file by its inode. On btrfs and overlayfs,
   * /proc/PID/maps gives another device than stat does.
   */
  oddDevices: Map<number, number> | undefined;
}

const TMPFS = 0x01021994;

export function scopeFor(objects: IpcObject[]): ScanScope {
  const posix = objects.filter((object) => object.family === 'posix');
  const files = posix.filter(({ kind, name }) => kind !== 'msg' && !isHugePath(name));
  const inFolders = posix.filter(isFolder).flatMap(({ tree }) => Array.from(tree.entries));
  const isOdd = files.length > 0 && tolerate(() => statfsSync(shmFolder()).type) !== TMPFS;
  const inodes = new Set(inFolders.map(([inode]) => inode));
  for (const { inode } of posix) inodes.add(inode);
  return {
    namespace: tolerate(currentNamespace),
    attachments: objects.some(({ family, kind }) => family === 'sysv' && kind === 'shm'),
    sysvWaits: objects.some(({ family, kind }) => family === 'sysv' && kind !== 'shm'),
    readsAll: false,
    hasFolders: inFolders.length > 0,
    ftokKeys: objects
      .filter((object) => object.family === 'sysv')
      .map(({ key }) => key)
      .filter(hasProject),
    inodes,
    devices: new Set(posix.map(({ device }) => device)),
    fileNames: lazy(
      () => new Set([...posix.map(fileNameOf), ...inFolders.map(([, { name }]) => name)]),
    ),
    oddDevices: isOdd ? new Map(files.map(({ inode, device }) => [inode, device])) : undefined,
  };
}
