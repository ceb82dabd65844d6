// Shared memory that no listing shows: files that were removed while open or mapped, memfds and
// anonymous shared mappings. Only the processes that hold it know of it.
import { statfsSync, statSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { sharedParts, shmMountDevice } from '../host/ipc-folders';
import { isRemote } from '../host/mount-table';
import { BLOCK_SIZE } from '../ipc/shm/folder-tree';
import { isDeleted, mappedFilePath, parseMaps, withoutDeleted } from '../procfs/maps';
import { pathOfOpenFile } from './maps-and-descriptors';
import { fileKey, type FileObserver, type Holder, type OpenFile } from './holdings';
import type { Process } from './process-table';

export interface UnnamedMemory {
  source: 'unlinked' | 'memfd' | 'anonymous' | 'hugetlbfs';
  /** As /proc shows it, without `(deleted)`. */
  path: string;
  /** Of `fileKey`. */
  key: string;
  uid: number | undefined;
  size: number;
  /** In memory or swap. Without the right to look, it is the size of the mapping. */
  bytes: number;
  isExact: boolean;
  isHuge: boolean;
  holders: Holder[];
}

const ANONYMOUS = /^(\/dev\/zero|\/anon_hugepage) \(deleted\)$|^\[anon_shmem/;

const HUGETLBFS = 0x958458f6;

export class UnnamedMemoryFinder {
  private readonly found = new Map<string, UnnamedMemory>();
  private readonly shmDevice = sharedParts()?.shm ? undefined : shmMountDevice();
  /** The kernel's own mounts of pipes, sockets and the like, to which most descriptors lead. */
  private readonly filelessMounts = new Set<number>();

  /** `hugeMounts` are the devices and paths of hugetlbfs. */
  constructor(private readonly hugeMounts: { device: number; path: string }[] = []) {}

  private sourceOf(path: string, device: number): UnnamedMemory['source'] | undefined {
    if (ANONYMOUS.test(path)) return 'anonymous';
    if (device === this.shmDevice) return isDeleted(path) ? 'unlinked' : undefined;
    if (this.hugeMounts.some((mount) => mount.device === device)) return 'hugetlbfs';
    return path.startsWith('/memfd:') && isDeleted(path) ? 'memfd' : undefined;
  }

  /** `link` leads to the file from /proc. */
  private note(
    holder: Holder,
    path: string,
    [device, inode]: [number, number],
    link: string,
  ): void {
    const source = this.sourceOf(path, device);
    if (!source || isRemote(holder.process.mounts.withDevice(device))) return;
    const key = fileKey(device, inode);
    let memory = this.found.get(key);
    const stats = memory?.isExact ? undefined : tolerate(() => statSync(link));
    // sem_open maps a semaphore under a name that it then drops, but the file has another.
    if (source === 'unlinked' && stats && stats.nlink > 0) return;
    if (!memory) {
      memory = {
        source,
        path: withoutDeleted(path),
        key,
        uid: holder.process.uid,
        size: 0,
        bytes: 0,
        isExact: false,
        isHuge:
          source === 'memfd'
            ? tolerate(() => statfsSync(link).type >>> 0) === HUGETLBFS
            : source === 'hugetlbfs' || path.startsWith('/anon_hugepage'),
        holders: [],
      };
      this.found.set(key, memory);
    }
    if (stats)
      Object.assign(memory, {
        uid: stats.uid,
        size: stats.size,
        bytes: stats.blocks * BLOCK_SIZE,
        isExact: true,
      });
    const { start = 0, end = 0 } = holder.mapping ?? {};
    if (!memory.isExact) memory.bytes = memory.size = Math.max(memory.size, end - start);
    if (memory.holders.at(-1)?.process === holder.process) memory.holders.pop();
    memory.holders.push(holder);
  }

  private noteDescriptor(process: Process, file: OpenFile): void {
    const { fd, mountId, inode } = file;
    if (this.filelessMounts.has(mountId)) return;
    const path = pathOfOpenFile(process, file);
    // The descriptor may have been replaced since its mount was read, which the inode would show.
    if (path.endsWith(`:[${inode}]`) && !path.startsWith('/')) this.filelessMounts.add(mountId);
    // stat could hang on a dead network mount, so it is only for paths that cannot be on one.
    const folders = ['/dev/shm/', '/memfd:', ...this.hugeMounts.map((mount) => `${mount.path}/`)];
    if (!folders.some((folder) => path.startsWith(folder))) return;
    if (path.startsWith('/dev/shm/') && !isDeleted(path)) return;
    // A container can give such a path to any file.
    if (isRemote(process.mounts.withId(mountId))) return;
    const link = `${process.folder}/fd/${fd}`;
    const stats = statSync(link);
    if (stats.isFile()) this.note({ process, how: 'open' }, path, [stats.dev, stats.ino], link);
  }

  readonly observe: FileObserver = (process, maps, files) => {
    for (const file of files) tolerate(() => this.noteDescriptor(process, file));
    for (const mapping of parseMaps(maps)) {
      const { path, device, inode } = mapping;
      const link = mappedFilePath(process.folder, mapping);
      this.note({ process, how: 'mapped', mapping }, path, [device, inode], link);
    }
  };

  /** `named` are the keys of the files that still have a name. */
  result(named: Set<string>): UnnamedMemory[] {
    return Array.from(this.found.values()).filter(({ key }) => !named.has(key));
  }
}
