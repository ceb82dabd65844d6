// What is worth reading about each process, given the objects in question.
import { statfsSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { lazy } from '../base/memoised';
import type { IpcObject } from '../base/objects';
import { shmFolder } from '../host/ipc-folders';
import { currentNamespace } from '../host/namespace';
import { fileNameOf } from '../ipc/posix';

export interface ScanScope {
  namespace: number | undefined;
  attachments: boolean;
  sysvWaits: boolean;
  /** Descriptors are wanted even if there is no POSIX object. */
  openFiles: boolean;
  /** Of POSIX objects. */
  inodes: Set<number>;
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
  const files = posix.filter(({ kind }) => kind !== 'msg');
  const isOdd = files.length > 0 && tolerate(() => statfsSync(shmFolder()).type) !== TMPFS;
  return {
    namespace: tolerate(currentNamespace),
    attachments: objects.some(({ family, kind }) => family === 'sysv' && kind === 'shm'),
    sysvWaits: objects.some(({ family, kind }) => family === 'sysv' && kind !== 'shm'),
    openFiles: false,
    inodes: new Set(posix.map(({ inode }) => inode)),
    fileNames: lazy(() => new Set(posix.map(fileNameOf))),
    oddDevices: isOdd ? new Map(files.map(({ inode, device }) => [inode, device])) : undefined,
  };
}
