// A process's mounts, and looking up its files without touching a mount that could hang.
import { lstatSync, readlinkSync, type Stats } from 'node:fs';
import { posix } from 'node:path';
import { tolerate } from '../base/errors';
import { fromLatin1, fsPath } from '../base/text';
import { readMounts, type Mount } from '../procfs/mountinfo';

/** File systems that wait for a server or a daemon, which may never answer. */
const REMOTE =
  /^(nfs|cifs|smb|fuse|virtiofs|9p|ceph|afs|coda|lustre|gpfs|beegfs|panfs|pvfs|orangefs|gfs|ocfs|glusterfs|wekafs|vboxsf|autofs)/;
const MOST_LINKS = 40;

export const isRemote = (mount: Mount | undefined) => REMOTE.test(mount?.type ?? '');

export class MountTable {
  /** Where several mounts share a path, the one in view. */
  private readonly byPath: Map<string, Mount>;

  constructor(readonly mounts = readMounts()) {
    this.byPath = new Map(this.mounts.map((mount) => [mount.path, mount]));
  }

  inView(): Mount[] {
    return Array.from(this.byPath.values());
  }

  /** Whether a file that the process has by this path is on a remote mount, other than `known` ones. */
  couldHang(path: string, known?: Set<number>): boolean {
    for (let at = path.replace(/ \(deleted\)$/, ''); ; at = posix.dirname(at)) {
      const mount = this.byPath.get(at);
      if (mount) return isRemote(mount) && !known?.has(mount.device);
      if (at.length <= 1) return false;
    }
  }

  withId(id: number | undefined): Mount | undefined {
    return this.mounts.find((mount) => mount.id === id);
  }

  withDevice(device: number): Mount | undefined {
    return this.mounts.find((mount) => mount.device === device);
  }

  /**
   * What an absolute path leads to for the process whose folder in /proc is given. Nothing if it
   * is missing, or on a remote file system.
   */
  findLocal(folder: string, path: string): { path: string | Buffer; stats: Stats } | undefined {
    const rest = path.split('/').reverse();
    const walked: string[] = [];
    const root = this.byPath.get('/');
    if (root && isRemote(root)) return undefined;
    let found: ReturnType<MountTable['findLocal']>;
    for (let links = 0, name; (name = rest.pop()) !== undefined;) {
      if (name === '' || name === '.') continue;
      if (name === '..') walked.pop();
      else walked.push(name);
      const here = `/${walked.join('/')}`;
      const mount = this.byPath.get(here);
      // A link in /proc can lead anywhere.
      if (mount && (isRemote(mount) || mount.type === 'proc')) return undefined;
      const full = fsPath(`${folder}/root${here}`);
      const stats = tolerate(() => lstatSync(full, { throwIfNoEntry: false }));
      if (!stats) return undefined;
      found = { path: full, stats };
      if (!stats.isSymbolicLink()) continue;
      const target = tolerate(() => fromLatin1(readlinkSync(full, 'latin1')));
      if (target === undefined || ++links > MOST_LINKS) return undefined;
      walked.length = target.startsWith('/') ? 0 : walked.length - 1;
      rest.push(...target.split('/').reverse());
    }
    return found;
  }
}

/** Gives a function that reads the mounts of a process, once for all that share them. */
export function sharedMountTables(): (folder: string) => MountTable {
  const tables = new Map<string, MountTable>();
  return (folder) => {
    const place = tolerate(() => readlinkSync(`${folder}/ns/mnt`) + readlinkSync(`${folder}/root`));
    const table = tables.get(place ?? folder) ?? new MountTable(readMounts(folder));
    // A process that has just ended has no mounts, and cannot stand for the others.
    if (table.mounts.length > 0) tables.set(place ?? folder, table);
    return table;
  };
}
