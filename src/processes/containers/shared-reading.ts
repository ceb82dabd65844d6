// For -A: one reading of every process, of which each container's survey takes its own part.
import { addTo, groupBy } from '../../base/collections';
import { tolerate } from '../../base/errors';
import { lazy, memoised } from '../../base/memoised';
import { baseName } from '../../base/text';
import { hugeMounts } from '../../host/huge-mounts';
import { parseMaps } from '../../procfs/maps';
import { layersOf } from '../../procfs/mountinfo';
import { readLink } from '../../procfs/process';
import { ProcessCensus } from './process-census';
import { CodeReader } from '../code/loaded-code';
import type { Place } from './places';
import { READ_AFRESH, type ProcessFiles } from '../maps-and-descriptors';
import type { Process } from '../process-table';
import type { ScanScope } from '../scan-scope';

/** Reading the processes again may take this share of the time while objects are being removed. */
export const REFRESH_SHARE = 0.1;

/** Remembers each result, errors too: they say whether the process has ended or is closed to us. */
function once<T>(read: (process: Process) => T): (process: Process) => T {
  const known = new Map<Process, { value: T } | { error: unknown }>();
  return (process) => {
    let result = known.get(process);
    try {
      result ??= { value: read(process) };
    } catch (error) {
      result = { error };
    }
    known.set(process, result);
    if ('error' in result) throw result.error;
    return result.value;
  };
}

class SharedReading {
  readonly files: ProcessFiles = {
    maps: once(READ_AFRESH.maps),
    descriptors: once(READ_AFRESH.descriptors),
    ipcNamespace: (process) => this.census.residents.get(process)?.ipcNamespace,
    threadNamespaces: once(READ_AFRESH.threadNamespaces),
  };
  /** Containers of one image have the same programs and libraries. */
  readonly code = lazy(() => new CodeReader());
  private readonly start = process.uptime();
  private seconds = 0;
  readonly census: ProcessCensus;

  /** Given a `recent` census, it reads only the processes that are new since then. */
  constructor(recent?: ProcessCensus) {
    recent?.addNewProcesses();
    this.census = recent ?? new ProcessCensus();
    this.seconds = process.uptime() - this.start;
  }

  get isOld(): boolean {
    return process.uptime() - this.start > this.seconds / REFRESH_SHARE;
  }

  /** An index that is made when it is first needed, as a part of the reading. */
  private index<T>(make: (all: Process[]) => T): () => T {
    return lazy(() => {
      const start = process.uptime();
      const index = make(Array.from(this.census.residents.keys()));
      this.seconds += process.uptime() - start;
      return index;
    });
  }

  private readonly byIpcNamespace = this.index((all) => {
    const members = new Map<number | undefined, Process[]>();
    for (const each of all) {
      const threads = each.stat.threads > 1 ? this.files.threadNamespaces(each).values() : [];
      for (const namespace of new Set([this.files.ipcNamespace(each), ...threads]))
        addTo(members, namespace, each);
    }
    return members;
  });

  /**
   * Those that have a file system mounted. The host has a mount of each pod's /dev/shm, but its
   * processes do not look for objects there, so those mounts are kept apart as `ours`.
   */
  private readonly byMount = this.index((all) => {
    const ourMounts = this.census.ourFiles.mounts.inView();
    const isOurs = new Set(ourMounts.map(({ device, path }) => `${device} ${path}`));
    const [ours, others] = [new Map<number, Process[][]>(), new Map<number, Process[][]>()];
    for (const [table, processes] of groupBy(all, ({ mounts }) => mounts))
      for (const { device, path } of table.inView())
        addTo(isOurs.has(`${device} ${path}`) ? ours : others, device, processes);
    return { ours, others };
  });

  /** Who holds a file, by device. POSIX queues are on no mount in view, so they go by inode. */
  private readonly byHeldFile = this.index((all) => {
    const tables = Array.from(this.census.fileViews.keys(), ({ mounts }) => mounts);
    const devices = new Map(tables.flat().map(({ id, device }) => [id, device]));
    const byDevice = new Map<number, Process[]>();
    const byInode = new Map<number, { process: Process; fd: number }[]>();
    const unreadable: Process[] = [];
    for (const each of all) {
      const maps = tolerate(() => this.files.maps(each));
      const descriptors = tolerate(() => this.files.descriptors(each));
      if (maps === undefined || !descriptors) unreadable.push(each);
      const held = new Set(parseMaps(maps ?? '').map(({ device }) => device));
      for (const { fd, mountId, inode } of descriptors ?? []) {
        const device = devices.get(mountId);
        if (device !== undefined) held.add(device);
        else if (inode !== undefined) addTo(byInode, inode, { process: each, fd });
      }
      for (const device of held) addTo(byDevice, device, each);
    }
    // Each tmpfs numbers its files from 1, as does the /dev that many processes have their stdin from.
    const pathsOf = memoised((inode: number) =>
      groupBy(
        byInode.get(inode) ?? [],
        ({ process, fd }) => tolerate(() => readLink(process.folder, `fd/${fd}`)) ?? '',
      ),
    );
    return { byDevice, pathsOf, unreadable };
  });

  /** Those that could use a folder of another container's /dev/shm without holding a file of it. */
  private readonly nearFolders = this.index((all) => {
    const isNear = (path: string | undefined) => path?.includes('shm');
    const isThere = (tid: number) =>
      ['cwd', 'root'].some((link) => isNear(tolerate(() => readLink(`/proc/${tid}`, link))));
    return Array.from(groupBy(all, ({ mounts }) => mounts)).flatMap(([{ mounts }, processes]) =>
      mounts.flatMap(layersOf).some(isNear)
        ? processes
        : processes.filter((each) => tolerate(() => each.threadIds())?.some(isThere)),
    );
  });

  /** The processes that can reach the objects of a place, or hold one from outside. In order of PID. */
  processesFor({ nsPid, ipcNamespace, shm, shares }: Place, scope: ScanScope): Process[] {
    const isOwn = nsPid === undefined;
    // Any container's root can be an overlay of our folders, under any name.
    if (isOwn && (scope.hasFolders || scope.oddDevices)) return this.census.table.all();
    const groups: (Iterable<Process> | undefined)[] = [this.census.closed];
    if (!shares.ipc) groups.push(this.byIpcNamespace().get(ipcNamespace));
    const devices = [...scope.devices, ...(shm && !shares.shm ? [shm.mount.device] : [])];
    for (const device of devices) {
      const { ours, others } = this.byMount();
      groups.push(others.get(device)?.flat(), isOwn ? ours.get(device)?.flat() : []);
    }
    if (scope.inodes.size > 0 || scope.readsAll) {
      const { byDevice, pathsOf, unreadable } = this.byHeldFile();
      groups.push(unreadable, ...devices.map((device) => byDevice.get(device)));
      // Measuring memory also covers the files on hugetlbfs, which are not among the objects.
      if (scope.readsAll) groups.push(...hugeMounts().map(({ device }) => byDevice.get(device)));
      for (const inode of scope.inodes)
        for (const [path, open] of pathsOf(inode))
          if (path.startsWith('/dev/shm/') || scope.fileNames().has(baseName(path)))
            groups.push(open.map(({ process }) => process));
    }
    if (scope.hasFolders) groups.push(this.nearFolders());
    const chosen = new Set<Process>();
    for (const group of groups) for (const each of group ?? []) chosen.add(each);
    return Array.from(chosen).sort((a, b) => a.pid - b.pid);
  }
}

/** One round of visits. Its reading is made when the first survey needs it. */
export interface Round {
  reading?: SharedReading | undefined;
  recent?: ProcessCensus | undefined;
}

let visit: { round: Round; place: Place } | undefined;

export function withSharedReading<T>(round: Round, place: Place, work: () => T): T {
  const before = visit;
  visit = { round, place };
  try {
    return work();
  } finally {
    visit = before;
  }
}

/** Nothing without -A. */
export const visitedPlace = () => visit?.place;

/** Nothing without -A. */
export function sharedReading(): { reading: SharedReading; place: Place } | undefined {
  if (!visit) return undefined;
  const { round, place } = visit;
  const reading = (round.reading ??= new SharedReading(round.recent));
  round.recent = undefined;
  return { reading, place };
}

/** True if the next survey will rest on a new reading. */
export function dropOldSharedReading(): boolean {
  if (!visit?.round.reading?.isOld) return false;
  visit.round.reading = undefined;
  return true;
}
