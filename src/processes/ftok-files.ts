// The files that processes run or hold, as ftok(3) would see them.
import { statSync } from 'node:fs';
import { getOrSet } from '../base/collections';
import { tolerate } from '../base/errors';
import { isRemote, type MountTable } from '../host/mount-table';
import { parseMaps, type Mapping } from '../procfs/maps';
import { readLink, readStrings } from '../procfs/process';
import { fileBits } from '../ipc/ftok-keys';
import type { FileObserver, OpenFile } from './holdings';
import { pathOfOpenFile } from './maps-and-descriptors';
import type { Process } from './process-table';

export interface KeyFile {
  process: Process;
  path: string;
  /** The low 24 bits of every key that the file gives. */
  bits: number;
}

/** An interpreter's script is among its first arguments, and is not kept open. */
const SCRIPT_ARGUMENTS = 4;
const NOT_A_FILE = /^[^/]|^\/dev\/(?!shm\/)|^\/(proc|sys)\/| \(deleted\)$/;

export class KeyFiles {
  private readonly inodes: Set<number>;
  private readonly seen: { process: Process; mappings: Mapping[]; files: OpenFile[] }[] = [];

  constructor(keys: number[]) {
    this.inodes = new Set(keys.map((key) => key & 0xffff));
  }

  get isWanted(): boolean {
    return this.inodes.size > 0;
  }

  readonly observe: FileObserver = (process, maps, files) => {
    if (!this.isWanted) return;
    const fits = ({ inode }: { inode: number | undefined }) =>
      inode === undefined || this.inodes.has(inode % 65536);
    const mappings = parseMaps(maps, 'files').filter(fits);
    this.seen.push({ process, mappings, files: files.filter(fits) });
  };

  private ofDescriptor(process: Process, file: OpenFile, mounts: MountTable) {
    const { fd, mountId, inode } = file;
    const path = pathOfOpenFile(process, file);
    const mount = mounts.withId(mountId);
    if (!mount || NOT_A_FILE.test(path)) return [];
    if (isRemote(mount)) return inode ? { path, bits: fileBits(mount.device, inode) } : [];
    const { dev, ino } = statSync(`${process.folder}/fd/${fd}`);
    return { path, bits: fileBits(dev, ino) };
  }

  private scriptsOf({ folder }: Process): string[] {
    const args = readStrings(folder, 'cmdline')
      .split('\0')
      .slice(1, 1 + SCRIPT_ARGUMENTS);
    return args
      .filter((arg) => /^[^-\n][^\n]{0,1000}$/.test(arg))
      .map((arg) => (arg.startsWith('/') ? arg : `${readLink(folder, 'cwd')}/${arg}`));
  }

  /** Call after the survey. Those whose inode fits one of the keys. */
  find(): KeyFile[] {
    const known = new Map<MountTable, Map<string, number | undefined>>();
    return this.seen.flatMap(({ process, mappings, files }) => {
      const scripts = tolerate(() => this.scriptsOf(process)) ?? [];
      if (scripts.length + mappings.length + files.length === 0) return [];
      const { mounts, folder } = process;
      const paths = getOrSet(known, mounts, () => new Map<string, number | undefined>());
      const bitsOfPath = (path: string) =>
        getOrSet(paths, path, () => {
          const stats = mounts.findLocal(folder, path)?.stats;
          return stats?.isFile() ? fileBits(stats.dev, stats.ino) : undefined;
        });
      return [
        ...scripts.map((path) => ({ path, bits: bitsOfPath(path) })),
        ...mappings.map(({ path, device, inode }) => ({
          path,
          bits: bitsOfPath(path) ?? fileBits(device, inode),
        })),
        ...files.flatMap((file) => tolerate(() => this.ofDescriptor(process, file, mounts)) ?? []),
      ].flatMap(({ path, bits }) =>
        bits !== undefined && this.inodes.has(bits & 0xffff) && !NOT_A_FILE.test(path)
          ? { process, path, bits }
          : [],
      );
    });
  }
}
