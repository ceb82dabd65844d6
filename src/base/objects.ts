import type { Integer } from './numbers';

export const KINDS = ['msg', 'sem', 'shm'] as const;
export type Kind = (typeof KINDS)[number];
export type Family = 'sysv' | 'posix';

export const FAMILY_NAMES = { sysv: 'System V', posix: 'POSIX' } as const;
export const KIND_NAMES = { msg: 'queue', sem: 'semaphore', shm: 'segment' } as const;

export const PERMISSION_BITS = 0o777;
/** Bits that the kernel adds to a System V segment's mode. */
export const SHM_DEST = 0o1000;
export const SHM_LOCKED = 0o2000;

// Times are seconds since 1970. As in the kernel, a time of 0 is "never", and a PID of 0 is
// "none, or one from a PID namespace that we cannot see".

export interface SysvPermissions {
  family: 'sysv';
  id: number;
  /** Unsigned. */
  key: number;
  uid: number;
  gid: number;
  cuid: number;
  cgid: number;
  mode: number;
  changed: number;
}

export interface SysvQueue extends SysvPermissions {
  kind: 'msg';
  bytes: Integer;
  messages: number;
  sendPid: number;
  receivePid: number;
  lastSent: number;
  lastReceived: number;
}

export interface SysvSet extends SysvPermissions {
  kind: 'sem';
  nsems: number;
  lastOp: number;
}

export interface SysvSegment extends SysvPermissions {
  kind: 'shm';
  bytes: Integer;
  attached: number;
  creatorPid: number;
  lastPid: number;
  lastAttached: number;
  lastDetached: number;
  /** Only /proc has these two, and not on old kernels. */
  resident: Integer | undefined;
  swapped: Integer | undefined;
}

export interface SysvObjects {
  msg: SysvQueue;
  sem: SysvSet;
  shm: SysvSegment;
}
export type SysvObject = SysvObjects[Kind];

/** What is in a folder at the top of /dev/shm. */
export interface FolderTree {
  /** By inode, the folder itself first. */
  entries: Map<number, { name: string; uid: number; size: number; resident: number }>;
  /** The latest time of any entry. */
  newest: number;
  hasSocket: boolean;
  /** Why it must not be removed, whatever its state. */
  obstacle: string | undefined;
}

export interface PosixObject {
  family: 'posix';
  kind: Kind;
  /** With its leading slash. A folder's also ends in one. A file on hugetlbfs has its whole path. */
  name: string;
  uid: number;
  gid: number;
  mode: number;
  device: number;
  inode: number;
  /** Of the file. For a queue this says nothing: see `queueStatus`. */
  size: number;
  resident: number;
  /** When it was made, where the file system keeps that. Otherwise the same as `changed`. */
  created: number;
  changed: number;
  lastActive: number;
  /** Only a folder has one. */
  tree?: FolderTree;
  /** For a file on hugetlbfs that further mounts or links lead to. */
  otherPaths?: string[];
}

export type IpcObject = SysvObject | PosixObject;

export function isFolder(object: IpcObject): object is PosixObject & { tree: FolderTree } {
  return object.family === 'posix' && object.tree !== undefined;
}

/** A segment, semaphore or folder that lives in a file system, and not in an IPC namespace. */
export const isFile = ({ family, kind }: IpcObject) => family === 'posix' && kind !== 'msg';

/** Whether a POSIX name is the path of a file on hugetlbfs. No other has a slash inside. */
export function isHugePath(name: string): boolean {
  const slash = name.indexOf('/', 1);
  return slash > 0 && slash < name.length - 1;
}

export function isHugeFile(object: IpcObject): boolean {
  return object.family === 'posix' && isHugePath(object.name);
}

/** The name that its program chose: for a file on hugetlbfs, `/NAME` without the folders. */
export function ownName({ name }: { name: string }): string {
  return isHugePath(name) ? name.slice(name.lastIndexOf('/')) : name;
}

/** A System V segment that was removed, and stays until its last process detaches. */
export function isMarkedForRemoval(object: IpcObject): boolean {
  return object.family === 'sysv' && object.kind === 'shm' && (object.mode & SHM_DEST) !== 0;
}

export function isAttached(object: IpcObject): object is SysvSegment {
  return object.family === 'sysv' && object.kind === 'shm' && object.attached > 0;
}

/** A queue or set that its creator gave to another user, as daemons do for their workers. */
export function isGivenAway(object: IpcObject): boolean {
  return object.family === 'sysv' && object.kind !== 'shm' && object.uid !== object.cuid;
}

/** The latest time that the kernel recorded for the object. */
export function lastActive(object: IpcObject): number {
  if (object.family === 'posix') return object.lastActive;
  if (object.kind === 'msg') return Math.max(object.changed, object.lastSent, object.lastReceived);
  if (object.kind === 'sem') return Math.max(object.changed, object.lastOp);
  return Math.max(object.changed, object.lastAttached, object.lastDetached);
}

/** One of the six types of object. */
export type ObjectType = `${Family} ${Kind}`;

const TYPES = {
  sysv: { msg: 'sysv msg', sem: 'sysv sem', shm: 'sysv shm' },
  posix: { msg: 'posix msg', sem: 'posix sem', shm: 'posix shm' },
} as const;

export function typeOf({ family, kind }: IpcObject): ObjectType {
  return TYPES[family][kind];
}

export function idleMilliseconds(object: IpcObject): number {
  return Math.max(0, Date.now() - lastActive(object) * 1000);
}
