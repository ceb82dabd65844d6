// The containers of this machine: each pair of IPC namespace and /dev/shm other than the caller's.
import { addTo, groupBy, unique } from '../../base/collections';
import { Failure, tolerate } from '../../base/errors';
import { lazy } from '../../base/memoised';
import type { Shares } from '../../host/ipc-folders';
import { currentNamespace, hostNameOf } from '../../host/namespace';
import { NoShmFolder, whyNotForObjects, type ShmFolder } from '../../host/container-shm';
import { readContainer } from '../../procfs/container-name';
import type { Mount } from '../../procfs/mountinfo';
import { readLink } from '../../procfs/process';
import type { ProcessCensus, FileView, Resident } from './process-census';
import { isEnding } from '../holdings';
import type { Process } from '../process-table';

/** A container, or the caller's own namespaces. */
export interface Place {
  /** Its name. Nothing for the caller's own. Two containers can have the same. */
  readonly container: string | undefined;
  /** A PID for --ns. Nothing for the caller's own. */
  nsPid: number | undefined;
  /** The inode number. */
  ipcNamespace: number;
  shm: ShmFolder | undefined;
  /** Why the files of its /dev/shm are left out, if they are. */
  shmFailure: Failure | undefined;
  shares: Shares;
  /** Oldest first. */
  processes: Process[];
  /** A live process for each root in the containers that use its IPC namespace or its /dev/shm. */
  users: () => { folder: string; ipc: boolean; shm: boolean }[];
}

const homes = new WeakMap<Process, Place>();

const hugeDevicesOf = ({ mounts }: FileView) =>
  mounts.inView().flatMap(({ type, device }) => (type === 'hugetlbfs' ? device : []));

function nameOf({ folder, pid }: Process, ourName: () => string | undefined): string {
  const name = hostNameOf(folder);
  return (name !== ourName() && name) || (readContainer(folder) ?? `pid-${pid}`);
}

/** Gives a function that says why a process's /dev/shm must be left out, or nothing if it is usable. */
function shmJudge({ fileViews, ourFiles }: ProcessCensus) {
  const byDevice = new Map<number, { view: FileView; mount: Mount }[]>();
  for (const view of fileViews.values())
    for (const mount of view.mounts.mounts) addTo(byDevice, mount.device, { view, mount });
  return ({ process, files: { shm, failure } }: Resident): Failure | undefined => {
    if (!shm || failure || shm.key === ourFiles.shm?.key) return failure;
    const others = byDevice.get(shm.mount.device)?.filter(({ view }) => view.shm?.key !== shm.key);
    const why = whyNotForObjects(shm, others?.map(({ mount }) => mount) ?? []);
    return why ? new Failure(`/dev/shm of process ${process.pid} is left out: ${why}`) : undefined;
  };
}

/** The caller's own comes first, and then the containers from the oldest to the newest. */
export function findPlaces(census: ProcessCensus): Place[] {
  const pairOf = (ipc: number, { shm }: FileView) => `${ipc} ${shm?.key ?? ''}`;
  const residents = Array.from(census.residents.values());
  residents.sort((a, b) => a.process.started - b.process.started);
  const groups = groupBy(residents, ({ ipcNamespace, files }) => pairOf(ipcNamespace, files));
  const ipcNamespace = currentNamespace();
  const byPart = lazy(() => {
    const parts = new Map<number | string, Resident[][]>();
    for (const members of groups.values())
      for (const alike of groupBy(members, ({ files }) => files).values())
        for (const part of [alike[0]?.ipcNamespace, alike[0]?.files.shm?.key])
          if (part !== undefined) addTo(parts, part, alike);
    return parts;
  });
  const usersOf =
    (ipc: number | false, shm: string | false | undefined): Place['users'] =>
    () =>
      unique([ipc, shm].flatMap((part) => (part && byPart().get(part)) || [])).flatMap((alike) => {
        const live = alike.find(({ process }) => tolerate(() => readLink(process.folder, 'root')));
        if (!live || live.files === census.ourFiles) return [];
        const { process, files } = live;
        return {
          folder: process.folder,
          ipc: live.ipcNamespace === ipc,
          shm: files.shm?.key === shm,
        };
      });
  const ourPair = pairOf(ipcNamespace, census.ourFiles);
  const own: Place = {
    container: undefined,
    nsPid: undefined,
    ipcNamespace,
    shm: census.ourFiles.shm,
    shmFailure: undefined,
    shares: { ipc: false, shm: false },
    processes: groups.get(ourPair)?.map(({ process }) => process) ?? [],
    users: usersOf(ipcNamespace, census.ourFiles.shm?.key),
  };
  groups.delete(ourPair);

  // A sandbox with no /dev/shm at all is a container only if nothing else has its IPC namespace.
  const withShm = new Set(residents.flatMap((each) => (each.files.shm ? each.ipcNamespace : [])));
  const counted = new Set([ipcNamespace, own.shm?.key]);
  const countedDevices = new Set(hugeDevicesOf(census.ourFiles));
  const ourName = lazy(() => hostNameOf('/proc/self'));
  const shmFailureOf = shmJudge(census);
  const containers = Array.from(groups.values()).flatMap((members): Place | [] => {
    const [oldest] = members;
    if (!oldest) return [];
    const { process, files, ipcNamespace: ipc } = oldest;
    const { shm, failure } = files;
    const isBare = !shm && failure instanceof NoShmFolder;
    if (isBare && (ipc === ipcNamespace || withShm.has(ipc))) return [];
    const shares = {
      ipc: counted.has(ipc),
      shm: isBare || (!!shm && counted.has(shm.key)),
      devices: hugeDevicesOf(files).filter((each) => countedDevices.has(each)),
    };
    for (const device of hugeDevicesOf(files)) countedDevices.add(device);
    counted.add(ipc);
    if (!failure) counted.add(shm?.key);
    const name = lazy(() => nameOf(process, ourName));
    return {
      get container() {
        return name();
      },
      nsPid: process.pid,
      ipcNamespace: ipc,
      shm,
      shmFailure: shmFailureOf(oldest),
      shares,
      processes: members.map((each) => each.process),
      users: usersOf(!shares.ipc && ipc, !shares.shm && shm?.key),
    };
  });
  const places = [own, ...containers];
  for (const place of places) for (const each of place.processes) homes.set(each, place);
  return places;
}

/** With -A, the folder in /proc through which to name a process's user: that of its own container. */
export function accountsFolderOf(process: Process): string | undefined {
  const place = homes.get(process);
  return place && `/proc/${place.nsPid ?? 'self'}`;
}

/** Why the census may have missed containers. Nothing if it saw every process. */
export function whyIncomplete({ closed, table }: ProcessCensus): string | undefined {
  const why = Array.from(closed).some((process) => !tolerate(() => isEnding(process)))
    ? "other users' processes cannot be looked at; run as root"
    : table.whyHidden();
  return why && `some namespaces may be missing: ${why}`;
}
