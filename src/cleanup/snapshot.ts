// Taking a snapshot, and telling what is new since one.
import { statSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { isFolder, isHugeFile, typeOf, type IpcObject } from '../base/objects';
import { notice } from '../base/stdio';
import { hasShmFolder, shmFolder } from '../host/ipc-folders';
import { currentNamespace, currentNamespaceId } from '../host/namespace';
import { listObjects } from '../ipc/listing';
import { refOf } from '../ipc/refs';
import { bootId } from '../procfs/sysctl';
import { bootTime } from '../processes/process-table';
import { refuseSnapshot, type Origin, type Snapshot } from './snapshot-file';

/** The kernel's times are whole seconds from a clock that lags a little. */
const CLOCK_SLACK = 2;

function here(): Origin {
  return {
    // Without /proc/sys, the time of the boot stands in for its id.
    boot: tolerate(bootId) ?? String(Math.round(bootTime())),
    ipcNamespace: currentNamespace(),
    ipcNamespaceId: currentNamespaceId() ?? null,
    shmDevice: (hasShmFolder() ? tolerate(() => statSync(shmFolder()).dev) : undefined) ?? null,
  };
}

export function takeSnapshot(): { snapshot: Snapshot; gaps: Set<string> } {
  const takenMilliseconds = Date.now();
  const taken = Math.floor(takenMilliseconds / 1000);
  const { objects, incomplete, gaps, folders } = listObjects();
  const entries = objects.map((object) => ({
    ref: refOf(object),
    inode: object.family === 'posix' ? object.inode : null,
  }));
  return {
    snapshot: {
      taken,
      takenMilliseconds,
      ...here(),
      unlisted: Array.from(incomplete),
      folders,
      objects: entries,
    },
    gaps,
  };
}

/** In seconds since 1970, as exactly as the snapshot has it. */
export function startOf({ taken, takenMilliseconds }: Snapshot): number {
  const exact = (takenMilliseconds ?? NaN) / 1000;
  return Math.floor(exact) === taken ? exact : taken;
}

export function requireSamePlace(then: Origin): void {
  const now = here();
  const [bootedThen, bootedNow] = [Number(then.boot || NaN), Number(now.boot)];
  if (Number.isNaN(bootedThen) !== Number.isNaN(bootedNow))
    refuseSnapshot(
      'only one of the two runs could read the boot id in /proc/sys, so they cannot be compared',
    );
  if (then.boot !== now.boot && !(Math.abs(bootedThen - bootedNow) <= CLOCK_SLACK))
    refuseSnapshot('it is from another boot or another machine');
  const idsDiffer =
    then.ipcNamespaceId && now.ipcNamespaceId && then.ipcNamespaceId !== now.ipcNamespaceId;
  if (then.ipcNamespace !== now.ipcNamespace || idsDiffer)
    refuseSnapshot('it is from another IPC namespace');
  if (then.shmDevice !== now.shmDevice) refuseSnapshot('it is from another /dev/shm');
}

/** A file that was only renamed is old, and one that was made again under its name is new. */
function identity(ref: string, inode: number | null): string {
  return inode === null ? ref : `${ref.startsWith('msg') ? 'queue' : 'file'} ${inode}`;
}

export function newSince(snapshot: Snapshot, objects: IpcObject[]): IpcObject[] {
  const known = new Set(snapshot.objects.map(({ ref, inode }) => identity(ref, inode)));
  for (const inode of snapshot.folders ?? []) known.add(identity('shm', inode));
  const gapOf = (object: IpcObject) => {
    if (snapshot.unlisted.includes(typeOf(object))) return snapshot.unlisted.join(', ');
    if (isHugeFile(object)) return 'files on hugetlbfs';
    return isFolder(object) && !snapshot.folders ? 'folders' : undefined;
  };
  for (const gap of new Set(objects.map(gapOf)))
    if (gap) notice(`the snapshot has no list of ${gap}, so those are left alone`);
  return objects.filter(
    (object) =>
      !gapOf(object) &&
      !known.has(identity(refOf(object), object.family === 'posix' ? object.inode : null)) &&
      // A listing of a busy table can miss an object, but its time shows that it was there.
      object.changed >= snapshot.taken - CLOCK_SLACK,
  );
}
