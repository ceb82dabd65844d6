// What one process holds or waits on, from its files in /proc.
import { statSync } from 'node:fs';
import { hasCode, tolerate } from '../base/errors';
import { readText } from '../base/files';
import type { IpcObject } from '../base/objects';
import { knownAbi } from '../libc/abi';
import { readMaps, type SharedMapping } from '../procfs/maps';
import { numberedEntries, readDescriptorInode, readNamespace, readStat } from '../procfs/process';
import { readWaitChannel, syscallParser, type Blocking } from '../procfs/syscall';
import type { Process } from './processes';

export type How = 'attached' | 'mapped' | 'open' | Blocking;

export interface Holder {
  process: Process;
  how: How;
  /** The thread that waits. */
  tid?: number;
}

/** What is worth reading, given the objects in question. */
export interface ScanScope {
  namespace: number | undefined;
  attachments: boolean;
  sysvWaits: boolean;
  /** Of POSIX objects. */
  inodes: Set<number>;
}

export interface Findings {
  /** By `holdKey`. */
  holds: Map<string, Holder>;
  /** False only if it is known to be in another IPC namespace. */
  sharesNamespace: boolean;
  /** It may hold or wait on something that is not in `holds`. */
  hidesHolds: boolean;
  hidesWaits: boolean;
  /** It may be blocked on a System V queue that is not in `holds`. */
  mayWaitOnQueue: boolean;
}

const parseSyscall = knownAbi && syscallParser(knownAbi, process.arch);

// By inode, never by path: a semaphore's creator maps it under a temporary name, and a container
// sees the file somewhere else.
const fileKey = (device: number, inode: number) => `${device}:${inode}`;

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
    return hasCode(error, 'ENOENT', 'ESRCH');
  }
}

function openFiles({ folder }: Process, inodes: Set<number>): Map<number, string> {
  const files = new Map<number, string>();
  const keyOf = (fd: number) => {
    // stat would hang on a dead network mount, so use it only where the inode number fits.
    const inode = readDescriptorInode(folder, fd);
    if (inode !== undefined && !inodes.has(inode)) return undefined;
    const { dev, ino } = statSync(`${folder}/fd/${fd}`);
    return fileKey(dev, ino);
  };
  for (const fd of numberedEntries(`${folder}/fd`)) {
    const key = tolerate(() => keyOf(fd), 'ENOENT', 'ESRCH', 'ESTALE', 'ENOTCONN');
    if (key) files.set(fd, key);
  }
  return files;
}

function threadsOf({ pid, threads }: Process): number[] {
  return threads === 1 ? [pid] : numberedEntries(`/proc/${pid}/task`);
}

/** Yama denies `syscall` even for one's own processes, while `wchan` stays readable. */
function sleepsElsewhere(process: Process): boolean {
  const channels =
    tolerate(() =>
      threadsOf(process).map((tid) => readWaitChannel(`/proc/${process.pid}/task/${tid}`)),
    ) ?? [];
  return (
    channels.some(Boolean) && !channels.some((channel) => channel && /msg(rcv|snd)/.test(channel))
  );
}

/** The files of a process that is ending pass to root, so it looks as if it were hidden. */
function isEnding({ pid }: Process): boolean {
  const isOver = (tid: number) =>
    tolerate(() => readStat(`/proc/${pid}/task/${tid}`), 'ENOENT', 'ESRCH')?.isExiting ?? true;
  const threads = () => tolerate(() => numberedEntries(`/proc/${pid}/task`), 'ENOENT', 'ESRCH');
  return tolerate(() => (threads() ?? []).every(isOver)) ?? false;
}

export function scanProcess(process: Process, scope: ScanScope): Findings {
  const { inodes } = scope;
  const holds = new Map<string, Holder>();
  const namespace = tolerate(() => readNamespace(process.folder, 'ipc'));
  const sharesNamespace = namespace === undefined || namespace === scope.namespace;
  let files = new Map<number, string>();
  let mappings: SharedMapping[] = [];

  const sawHolds = couldRead(() => {
    if (inodes.size > 0) files = openFiles(process, inodes);
    if (inodes.size > 0 || (sharesNamespace && scope.attachments))
      mappings = readMaps(process.folder);
  });
  // Later entries replace earlier ones: waiting says more than mapped, and mapped more than open.
  for (const key of files.values()) holds.set(key, { process, how: 'open' });
  for (const { isSysv, device, inode } of mappings) {
    if (isSysv && sharesNamespace) holds.set(`shm:${inode}`, { process, how: 'attached' });
    else if (!isSysv && inodes.has(inode))
      holds.set(fileKey(device, inode), { process, how: 'mapped' });
  }

  function noteWait(tid: number): void {
    const wait = parseSyscall?.(
      tolerate(() => readText(`/proc/${process.pid}/task/${tid}/syscall`), 'ENOENT', 'ESRCH') ?? '',
    );
    if (!wait) return;
    const { on, how, argument } = wait;
    let key = on === 'descriptor' ? files.get(argument) : sharesNamespace && `${on}:${argument}`;
    if (on === 'address') {
      const mapping = mappings.find(({ start, end }) => start <= argument && argument < end);
      key = mapping && !mapping.isSysv && fileKey(mapping.device, mapping.inode);
    }
    if (key) holds.set(key, { process, how, tid });
  }
  const mayWait = (sharesNamespace && scope.sysvWaits) || holds.size > 0;
  const hidesWaits =
    mayWait && !(parseSyscall && couldRead(() => threadsOf(process).forEach(noteWait)));
  if ((!sawHolds || hidesWaits) && isEnding(process))
    return { holds, sharesNamespace, hidesHolds: false, hidesWaits: false, mayWaitOnQueue: false };
  const mayWaitOnQueue = sharesNamespace && hidesWaits && !sleepsElsewhere(process);
  return { holds, sharesNamespace, hidesHolds: !sawHolds, hidesWaits, mayWaitOnQueue };
}
