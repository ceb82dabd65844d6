// What one process holds or waits on, from its files in /proc.
import { statSync } from 'node:fs';
import { hasCode, tolerate } from '../base/errors';
import type { IpcObject } from '../base/objects';
import { baseName } from '../base/text';
import { parseMaps, type Mapping } from '../procfs/maps';
import { numberedEntries, readLink, readStat } from '../procfs/process';
import { readWait, readWaitChannel, type Wait } from '../procfs/syscall';
import type { How } from '../verdict/state';
import { GONE, type OpenFile, type ProcessFiles } from './maps-and-descriptors';
import type { Process } from './process-table';
import type { ScanScope } from './scan-scope';

export type { How, OpenFile };

export interface Holder {
  process: Process;
  how: How;
  /** The thread that waits, and its call. */
  tid?: number;
  wait?: Wait;
  /** Where it is mapped or attached. */
  mapping?: Mapping;
  /** None of its descriptors for the file can be read from. */
  isWriteOnly?: boolean | undefined;
}

/** What else can be learnt from a process's files while they are at hand. */
export type FileObserver = (process: Process, maps: string, files: OpenFile[]) => void;

export interface Holdings {
  process: Process;
  /** By `holdKey`. */
  holds: Map<string, Holder>;
  /** False only if all its threads are known to be in other IPC namespaces. */
  sharesNamespace: boolean;
  /** It may hold or wait on something that is not in `holds`. */
  hidesHolds: boolean;
  hidesWaits: boolean;
  /** The kinds of System V object on which it may be blocked without our or the kernel's count. */
  mayWaitOn: ('msg' | 'sem')[];
  /** Only with `futexWaits`: a thread sleeps on a futex in shared memory. */
  sleepsOnSharedFutex?: boolean;
}

// By inode, never by path: a semaphore's creator maps it under a temporary name, and a container
// sees the file somewhere else.
export const fileKey = (device: number, inode: number) => `${device}:${inode}`;

export function holdKey(object: IpcObject): string {
  return object.family === 'posix'
    ? fileKey(object.device, object.inode)
    : `${object.kind}:${object.id}`;
}

/** False if we may not look. What has vanished counts as read. */
function couldRead(read: () => void): boolean {
  try {
    read();
    return true;
  } catch (error) {
    return hasCode(error, ...GONE);
  }
}

/** stat would hang on a dead network mount, so it is used only where the name fits. */
function keyOfLink(process: Process, folder: string, link: string, scope: ScanScope) {
  return tolerate(() => {
    // A path past PATH_MAX cannot be read, and could lead anywhere.
    const path = tolerate(() => readLink(folder, link), 'ENAMETOOLONG') ?? '/dev/shm/';
    if (!path.startsWith('/dev/shm/') && !scope.fileNames().has(baseName(path))) return undefined;
    if (process.mounts.couldHang(path, scope.devices)) return undefined;
    const { dev, ino } = statSync(`${folder}/${link}`);
    return fileKey(dev, ino);
  });
}

function keyOfMapping({ device, inode, path, isSysv }: Mapping, scope: ScanScope) {
  if (isSysv || !scope.inodes.has(inode)) return undefined;
  const odd = path.startsWith('/dev/shm/') ? scope.oddDevices?.get(inode) : undefined;
  return fileKey(odd ?? device, inode);
}

function threadsInNamespace(process: Process, { namespace }: ScanScope, read: ProcessFiles) {
  if ((read.ipcNamespace(process) ?? namespace) === namespace) return 'all';
  if (process.stat.threads === 1) return [];
  return Array.from(read.threadNamespaces(process)).flatMap(([tid, its]) =>
    its === namespace ? tid : [],
  );
}

/** Yama denies `syscall` even for one's own processes, while `wchan` stays readable. */
function possibleWaits(process: Process): Holdings['mayWaitOn'] {
  const read = (tid: number) => readWaitChannel(`/proc/${process.pid}/task/${tid}`);
  const channels = tolerate(() => process.threadIds().map(read))?.filter(Boolean) ?? [];
  const where = channels.join(' ');
  // A stopped or frozen thread has left its call, and goes back in when it is continued.
  if ('Tt'.includes(process.stat.state) || /stop|get_signal|refrigerator|freez/.test(where))
    return ['msg', 'sem'];
  return channels.length === 0 || /msg(rcv|snd)/.test(where) ? ['msg'] : [];
}

/** The files of a process that is ending pass to root, so it looks as if it were hidden. */
export function isEnding({ pid }: Process): boolean {
  const isOver = (tid: number) =>
    tolerate(() => readStat(`/proc/${pid}/task/${tid}`), ...GONE)?.isExiting ?? true;
  const threads = () => tolerate(() => numberedEntries(`/proc/${pid}/task`), ...GONE);
  return tolerate(() => (threads() ?? []).every(isOver)) ?? false;
}

export function readHoldings(
  process: Process,
  scope: ScanScope,
  read: ProcessFiles,
  observe?: FileObserver,
): Holdings {
  const holds = new Map<string, Holder>();
  const ourThreads = threadsInNamespace(process, scope, read);
  const sharesNamespace = ourThreads.length > 0;
  const hasFiles = scope.inodes.size > 0;
  let files: OpenFile[] = [];
  let maps = '';

  // Root without CAP_DAC_READ_SEARCH may read the maps of another user, but not the descriptors.
  const sawMaps = couldRead(() => {
    if (hasFiles || scope.readsAll || (sharesNamespace && (scope.attachments || observe)))
      maps = read.maps(process);
  });
  const sawFiles = couldRead(() => {
    if (hasFiles || scope.readsAll) files = read.descriptors(process);
  });
  if (sawMaps) observe?.(process, maps, files);

  // Later entries replace earlier ones: waiting says more than mapped, and mapped more than open.
  const fileKeys = new Map<number, string>();
  // Each thread can have a root and a working directory of its own.
  for (const tid of (scope.hasFolders && tolerate(() => process.threadIds())) || []) {
    for (const link of ['root', 'cwd']) {
      const key = keyOfLink(process, `/proc/${process.pid}/task/${tid}`, link, scope);
      if (key) holds.set(key, { process, how: 'cwd' });
    }
  }
  for (const { fd, inode, isWriteOnly } of hasFiles ? files : []) {
    const mayFit = inode === undefined || scope.inodes.has(inode);
    const key = mayFit && keyOfLink(process, process.folder, `fd/${fd}`, scope);
    if (!key) continue;
    fileKeys.set(fd, key);
    holds.set(key, {
      process,
      how: 'open',
      isWriteOnly: isWriteOnly && (holds.get(key)?.isWriteOnly ?? true),
    });
  }
  const mappings = parseMaps(maps, scope.oddDevices ? 'files' : 'diskless');
  for (const mapping of mappings) {
    const key = keyOfMapping(mapping, scope);
    if (key) holds.set(key, { process, how: 'mapped', mapping });
    else if (mapping.isSysv && sharesNamespace)
      holds.set(`shm:${mapping.inode}`, { process, how: 'attached', mapping });
  }

  function keyOfWait({ on, argument }: Wait, tid: number): string | undefined {
    if (on === 'descriptor') return fileKeys.get(argument);
    if (on !== 'address')
      return ourThreads === 'all' || ourThreads.includes(tid) ? `${on}:${argument}` : undefined;
    const mapping = mappings.find(({ start, end }) => start <= argument && argument < end);
    return mapping && keyOfMapping(mapping, scope);
  }
  const sharesMemory = scope.futexWaits === true && / r..s /.test(maps);
  const isShared = ({ on, isPrivate, argument }: Wait) =>
    on === 'address' &&
    !isPrivate &&
    parseMaps(maps, 'shared').some(({ start, end }) => start <= argument && argument < end);
  let sleepsOnSharedFutex = false;
  function noteWait(tid: number): void {
    const wait = tolerate(() => readWait(`/proc/${process.pid}/task/${tid}`), ...GONE);
    if (sharesMemory && wait) sleepsOnSharedFutex ||= isShared(wait);
    const key = wait && keyOfWait(wait, tid);
    if (key)
      holds.set(key, {
        process,
        how: wait.how,
        tid,
        wait,
        isWriteOnly: holds.get(key)?.isWriteOnly,
      });
  }
  const mayWait = (sharesNamespace && scope.sysvWaits) || holds.size > 0 || sharesMemory;
  const hidesWaits = mayWait && !couldRead(() => process.threadIds().forEach(noteWait));
  const hidesHolds = !sawMaps || !sawFiles;
  const scan = {
    process,
    holds,
    sharesNamespace,
    hidesHolds,
    hidesWaits,
    mayWaitOn: [],
    sleepsOnSharedFutex,
  };
  if ((hidesHolds || hidesWaits) && isEnding(process))
    return { ...scan, hidesHolds: false, hidesWaits: false };
  return sharesNamespace && hidesWaits ? { ...scan, mayWaitOn: possibleWaits(process) } : scan;
}
