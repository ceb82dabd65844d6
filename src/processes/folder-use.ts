// Ways of using a folder of /dev/shm that leave none of the files in it open or mapped.
import { statSync } from 'node:fs';
import { posix } from 'node:path';
import { groupBy } from '../base/collections';
import { tolerate } from '../base/errors';
import { lazy } from '../base/memoised';
import type { FolderTree, PosixObject } from '../base/objects';
import { shmFolder, shmMount } from '../host/ipc-folders';
import { sharedMountTables, type MountTable } from '../host/mount-table';
import { hasBoundSocket } from '../ipc/shm/folder-tree';
import { layersOf, type Mount } from '../procfs/mountinfo';
import { readWatchedFiles } from '../procfs/watches';
import { fileKey } from './holdings';
import type { ProcessSurvey } from './process-survey';
import type { Process } from './process-table';
import type { UnnamedMemory } from './unnamed-memory';

/** The mounts as some thread sees them. */
interface View {
  /** In /proc. */
  folder: string;
  table: MountTable;
}

const SELF = '/proc/self';
const nameOf = ({ pid, name }: Process) => `PID ${pid} (${name})`;

/** One for each mount namespace and root. A single thread can have its own. */
function viewsOf(processes: Process[]): View[] {
  const tableOf = sharedMountTables();
  const threads = processes.flatMap((process) =>
    (tolerate(() => process.threadIds()) ?? []).map((tid) => `/proc/${tid}`),
  );
  const byTable = groupBy([SELF, ...threads], tableOf);
  return Array.from(byTable, ([table, [folder = SELF]]) => ({ folder, table }));
}

const where = ({ folder }: View, { path }: Mount) =>
  folder === SELF ? path : `${path} for PID ${posix.basename(folder)}`;

/** The places in /dev/shm that are mounted elsewhere or are mounted on, such as `/name/inner/`. */
function mountedPlaces(views: View[]): { place: string; how: string }[] {
  const shm = shmMount();
  if (!shm) return [];
  // /dev/shm may be only a folder of its file system, or a part of a mount that starts above it.
  const top = shm.root + ({ '/': '/dev/shm', '/dev': '/shm' }[shm.path] ?? '');
  const placeOf = ({ root }: Mount, below = '') => `/${posix.relative(top, `${root}/${below}`)}/`;
  return views.flatMap((view) => {
    const ofShm = view.table.mounts.filter(({ device }) => device === shm.device);
    return view.table.mounts.flatMap((mount) => {
      const parent = ofShm.find(({ id }) => id === mount.parentId);
      const places = [];
      if (mount.device === shm.device)
        places.push({
          place: placeOf(mount),
          how: `it is mounted elsewhere, at ${where(view, mount)}`,
        });
      if (parent) {
        const place = placeOf(parent, posix.relative(parent.path, mount.path));
        places.push({ place, how: `something is mounted in it, at ${where(view, mount)}` });
      }
      return places;
    });
  });
}

/** The kernel shows a layer's path as it was typed, which may be relative or lead nowhere by now. */
function layerTest(
  path: string,
  views: View[],
): (folder: PosixObject, tree: FolderTree) => boolean {
  const isAbsolute = path.startsWith('/');
  const found = views.flatMap(
    ({ folder, table }) => (isAbsolute && table.findLocal(folder, path)?.stats) || [],
  );
  const shm = tolerate(() => statSync(shmFolder()));
  if (found.length > 0)
    return ({ device }, { entries }) =>
      found.some(({ dev, ino }) => dev === device && (entries.has(ino) || ino === shm?.ino));
  if (isAbsolute && !path.includes('/shm/')) return () => false;
  // Any folder with an entry of that name could be the one.
  const name = posix.basename(path);
  return (_, { entries }) => Array.from(entries.values()).some((entry) => entry.name === name);
}

function overlayLayers(views: View[]) {
  const ours = views.slice(0, 1);
  return views.flatMap((view) =>
    view.table.mounts.flatMap((mount) =>
      layersOf(mount).map((path) => ({
        // A container's root was mounted from outside, by our paths.
        isIn: layerTest(path, [view, ...ours]),
        how: `it holds a layer of the overlay at ${where(view, mount)}`,
      })),
    ),
  );
}

/** Gives a function that says how a folder is used, if it is. */
export function folderUses(
  survey: ProcessSurvey,
  unnamed: UnnamedMemory[],
): (folder: PosixObject) => string | undefined {
  const processes = survey.scans.map(({ process }) => process);
  const views = viewsOf(processes);
  const places = mountedPlaces(views);
  const layers = overlayLayers(views);
  const watchers = lazy(
    () =>
      new Map(
        processes.flatMap((process) =>
          readWatchedFiles(process.folder).map((file) => [fileKey(...file), process] as const),
        ),
      ),
  );
  // A temporary file is often removed as soon as it is open, and the next one needs the folder.
  const removedFiles = groupBy(
    unnamed.filter(({ source }) => source === 'unlinked'),
    ({ path }) => /^\/dev\/shm(\/[^/]+\/)/.exec(path)?.[1],
  );
  return (folder) => {
    const { name, device, tree } = folder;
    if (!tree) return undefined;
    const holder = removedFiles.get(name)?.[0]?.holders[0];
    if (holder) return `${nameOf(holder.process)} still holds a file that was removed from it`;
    if (tree.hasSocket && hasBoundSocket(shmFolder(), name.slice(1, -1)))
      return 'a process has a socket in it';
    const mounted =
      places.find(({ place }) => place.startsWith(name)) ??
      layers.find(({ isIn }) => isIn(folder, tree));
    if (mounted) return mounted.how;
    for (const inode of tree.entries.keys()) {
      const watcher = watchers().get(fileKey(device, inode));
      if (watcher) return `${nameOf(watcher)} watches it for changes`;
    }
    return undefined;
  };
}
