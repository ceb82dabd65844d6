// Files that processes still hold on a /dev/shm that another mount has covered.
import { tolerate } from '../base/errors';
import { SHM_FOLDER } from '../capacity/measure-limits';
import { mountsOf, shmMountDevice } from '../host/ipc-folders';
import { isDeleted, parseMaps } from '../procfs/maps';
import type { Mount } from '../procfs/mountinfo';
import { pathOfOpenFile } from '../processes/maps-and-descriptors';
import type { FileObserver } from '../processes/holdings';
import type { Process } from '../processes/process-table';

/** The mount at /dev/shm that is in view, if there is one, and the other file systems under it. */
export function shmMounts(): { top: Mount | undefined; covered: Mount[] } {
  const all = mountsOf().filter(({ path }) => path === SHM_FOLDER);
  const inView = shmMountDevice();
  return {
    top: all.findLast(({ device }) => device === inView),
    covered: all.filter(({ device }) => device !== inView),
  };
}

export class CoveredFiles {
  readonly mounts = shmMounts();
  readonly held: { process: Process; path: string }[] = [];

  readonly observe: FileObserver = (process, maps, files) => {
    const { covered } = this.mounts;
    if (covered.length === 0) return;
    const open = files
      .filter(({ mountId }) => covered.some(({ id }) => id === mountId))
      .flatMap((file) => tolerate(() => pathOfOpenFile(process, file)) ?? []);
    const mapped = (maps.includes(SHM_FOLDER) ? parseMaps(maps) : [])
      .filter((mapping) => covered.some(({ device }) => device === mapping.device))
      .map(({ path }) => path);
    for (const path of [...open, ...mapped])
      if (!isDeleted(path)) this.held.push({ process, path });
  };
}
