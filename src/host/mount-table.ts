// A process's mounts, and looking up its files without touching a mount that could hang.
import { lstatSync, readlinkSync, type Stats } from 'node:fs';
import { posix } from 'node:path';
import { tolerate } from '../base/errors';
import { fsPath } from '../base/text';
import { withoutDeleted } from '../procfs/maps';
import { readMounts, type Mount } from '../procfs/mountinfo';
import { followPath, linkTarget } from './foreign-paths';

/** File systems that wait for a server or a daemon, which may never answer. */
const REMOTE =
  /^(nfs|cifs|smb|fuse|virtiofs|9p|ceph|afs|coda|lustre|gpfs|beegfs|panfs|pvfs|orangefs|gfs|ocfs|glusterfs|wekafs|vboxsf|autofs)/;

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

  /** Whether the path is on a remote mount. The devices in `known` have answered already. */
  couldHang(path: string, known?: Set<number>): boolean {
    for (let at = withoutDeleted(path); ; at = posix.dirname(at)) {
      const mount = this.byPath.get(at);
      if (mount) return isRemote(mount) && !known?.has(mount.device);
      if (at.length <= 1) return false;
    }
  }

  /** Those in view of these types, whose paths lead through no remote file system. */
  local(types: string[]): Mount[] {
    const mounts = this.inView();
    const remote = mounts.filter(isRemote).map(({ path }) => path.replace(/\/?$/, '/'));
    return mounts.filter(
      ({ type, path }) => types.includes(type) && !remote.some((outer) => path.startsWith(outer)),
    );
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
    if (isRemote(this.byPath.get('/'))) return undefined;
    const byDepth: ReturnType<MountTable['findLocal']>[] = [];
    const depth = followPath(path, (names) => {
      const here = `/${names.join('/')}`;
      const mount = this.byPath.get(here);
      // A link in /proc can lead anywhere.
      if (isRemote(mount) || mount?.type === 'proc') return false;
      const full = fsPath(`${folder}/root${here}`);
      const stats = tolerate(() => lstatSync(full, { throwIfNoEntry: false }));
      if (!stats) return false;
      byDepth[names.length] = { path: full, stats };
      return !stats.isSymbolicLink() || (tolerate(() => linkTarget(full)) ?? false);
    });
    return typeof depth === 'number' ? byDepth[depth] : undefined;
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
