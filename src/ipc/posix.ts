// Finding, opening and removing POSIX objects. Anyone can put anything in /dev/shm, so only
// regular files count, and no link is followed.
import {
  accessSync,
  closeSync,
  constants,
  fstatSync,
  lstatSync,
  openSync,
  unlinkSync,
  type Stats,
} from 'node:fs';
import { Exit, Failure, hasCode } from '../base/errors';
import { whenReady, withDescriptor } from '../base/files';
import { isHugePath, ownName, type Kind, type PosixObject } from '../base/objects';
import { fsPath, quote, toBytes } from '../base/text';
import { hugeFolder } from '../host/huge-mounts';
import { fileNames, ipckitLine, isMountedOver, queueFolder, shmFolder } from '../host/ipc-folders';
import { isMusl } from '../libc/flavour';
import { openQueue, unlinkQueue } from '../libc/mqueue';
import { BLOCK_SIZE, readTree } from './shm/folder-tree';

export interface PosixName {
  kind: Kind;
  name: string;
}

type OnFolder = (file: string, stats: Stats) => void;

const NAME_MAX = 255;

/** musl gives a semaphore's file no prefix, so there it cannot be told from a segment. */
function prefixOf(kind: Kind): string {
  return kind === 'sem' && !isMusl() ? 'sem.' : '';
}

function isFileName(name: string): boolean {
  return name !== '' && name !== '.' && name !== '..';
}

function kindOfFile(file: string): Kind {
  const prefix = prefixOf('sem');
  return prefix && file.startsWith(prefix) && isFileName(file.slice(prefix.length)) ? 'sem' : 'shm';
}

/** The object at a path in /dev/shm or /dev/mqueue. On musl only `expected` can tell a semaphore. */
export function nameOfPath(path: string, expected?: Kind): PosixName | undefined {
  const [, folder, file] = /^\/dev\/(shm|mqueue)\/+(.+)$/s.exec(path) ?? [];
  if (file === undefined) return undefined;
  const kind =
    folder === 'mqueue' ? 'msg' : expected === 'sem' && isMusl() ? 'sem' : kindOfFile(file);
  return { kind, name: `/${file.slice(prefixOf(kind).length)}` };
}

/** What is wrong with a name, if anything. */
export function nameProblem({ kind, name }: PosixName): string | undefined {
  const file = name.slice(1);
  if (kind === 'shm' && isFolderName(name))
    return 'that is a folder, which only stat, who, and ls, clean or run with --include-folders work on';
  if (!name.startsWith('/') || /[/\0]/.test(file) || !isFileName(file)) {
    return 'a POSIX name is one slash and then a file name, such as /jobs';
  }
  const most = NAME_MAX - prefixOf(kind).length;
  if (toBytes(file).length > most) return `a name has at most ${most} bytes after the slash`;
  if (kind === 'shm' && kindOfFile(file) === 'sem') {
    return `that is the file of the semaphore ${quote(`/${file.slice(prefixOf('sem').length)}`)}`;
  }
  return undefined;
}

export function fileNameOf({ kind, name }: PosixName): string {
  return prefixOf(kind) + ownName({ name }).slice(1);
}

/** Where users see it, also under --ns and where /dev/mqueue is not mounted. */
export function usualPathOf(object: PosixName): string {
  if (isHugePath(object.name)) return object.name;
  return `/dev/${object.kind === 'msg' ? 'mqueue' : 'shm'}/${fileNameOf(object)}`;
}

/** The folder of a segment or semaphore. */
export function folderOf({ name }: PosixName): string {
  return isHugePath(name) ? hugeFolder(name.slice(0, name.lastIndexOf('/'))) : shmFolder();
}

/** The path of a segment or semaphore. Use it at once. */
export function pathOf(object: PosixName): string {
  return folderOf(object) + (object.kind === 'shm' ? ownName(object) : `/${fileNameOf(object)}`);
}

export function toRecord({ kind, name }: PosixName, stats: Stats): PosixObject {
  // Sending and receiving set all three times of a queue, but so does reading its size, bar mtime.
  const changed = kind === 'msg' ? stats.mtimeMs : stats.ctimeMs;
  const active = kind === 'msg' ? changed : Math.max(changed, stats.mtimeMs, stats.atimeMs);
  return {
    family: 'posix',
    kind,
    name,
    uid: stats.uid,
    gid: stats.gid,
    mode: stats.mode & 0o7777,
    device: stats.dev,
    inode: stats.ino,
    size: stats.size,
    resident: stats.blocks * BLOCK_SIZE,
    created: (stats.birthtimeMs || changed) / 1000,
    changed: changed / 1000,
    lastActive: active / 1000,
  };
}

/** `onFile` is as for `readTree`. */
export function folderRecord(
  file: string,
  stats: Stats,
  onFile?: Parameters<typeof readTree>[2],
): PosixObject {
  const tree = readTree(shmFolder(), file, onFile);
  const record = {
    ...toRecord({ kind: 'shm', name: `/${file}/` }, stats),
    size: 0,
    resident: 0,
    tree,
  };
  for (const { size, resident } of tree.entries.values()) {
    record.size += size;
    record.resident += resident;
  }
  if (tree.entries.keys().next().value !== stats.ino) tree.obstacle ??= 'it has just been replaced';
  return { ...record, lastActive: Math.max(tree.newest, record.changed) };
}

function listFolder(
  folder: string,
  classify: (file: string) => Kind,
  kinds: readonly Kind[],
  onFolder?: OnFolder,
) {
  const objects: PosixObject[] = [];
  for (const file of fileNames(folder)) {
    const kind = classify(file);
    if ((!kinds.includes(kind) && !onFolder) || (kind !== 'msg' && isMountedOver(file))) continue;
    const stats = lstatSync(fsPath(`${folder}/${file}`), { throwIfNoEntry: false });
    const name = `/${file.slice(prefixOf(kind).length)}`;
    if (stats?.isFile() && kinds.includes(kind)) objects.push(toRecord({ kind, name }, stats));
    else if (stats?.isDirectory()) onFolder?.(file, stats);
  }
  return objects;
}

/** Segments, semaphores or both, in order of name. */
export function listShmFolder(kinds: readonly Kind[], onFolder?: OnFolder): PosixObject[] {
  return listFolder(shmFolder(), kindOfFile, kinds, onFolder);
}

export function listQueues(): PosixObject[] {
  const folder = queueFolder();
  if (folder) return listFolder(folder, () => 'msg', ['msg']);
  throw new Failure(
    'POSIX queues could not be listed: run as root, or mount /dev/mqueue in this IPC namespace',
  );
}

/** The kernel refuses write access to an immutable file with EPERM, whoever asks. */
export function isImmutable(object: PosixName): boolean {
  if (object.kind === 'msg') return false;
  try {
    accessSync(fsPath(pathOf(object)), constants.W_OK);
    return false;
  } catch (error) {
    return hasCode(error, 'EPERM');
  }
}

export function isTakenByFolder(object: PosixName): boolean {
  try {
    if (object.kind === 'msg' || isHugePath(object.name)) return false;
    return lstatSync(fsPath(pathOf(object))).isDirectory();
  } catch {
    return false;
  }
}

function requireRegular(object: PosixName, stats: Stats): Stats {
  if (stats.isFile()) return stats;
  if (isHugePath(object.name))
    throw new Failure(`${quote(object.name)} is not a regular file`, Exit.notFound);
  throw new Failure(
    stats.isDirectory()
      ? `${quote(usualPathOf(object))} is a folder, not an IPC object; '${ipckitLine('clean --include-folders')}' removes folders that have leaked`
      : `${quote(object.name)} in /dev/shm is not a regular file, so it is not an IPC object`,
    Exit.notFound,
  );
}

export const isFolderName = (name: string) => /^\/(?!\.\.?\/)[^/\0]+\/$/.test(name);

export function statFolder(name: string, onFile?: Parameters<typeof readTree>[2]): PosixObject {
  const file = name.slice(1, -1);
  const stats = lstatSync(fsPath(`${shmFolder()}/${file}`));
  if (stats.isDirectory()) return folderRecord(file, stats, onFile);
  throw new Failure(`${quote(file)} in /dev/shm is not a folder`, Exit.notFound);
}

export function statPosix(object: PosixName): PosixObject {
  if (isFolderName(object.name)) return statFolder(object.name);
  if (object.kind !== 'msg') {
    return toRecord(object, requireRegular(object, lstatSync(fsPath(pathOf(object)))));
  }
  const folder = queueFolder();
  if (folder) return toRecord(object, lstatSync(fsPath(folder + object.name)));
  return toRecord(
    object,
    withDescriptor(openPosix(object, constants.O_RDONLY), (fd) => fstatSync(fd)),
  );
}

/** Opens whatever is at the name now, without waiting or changing its times. Check what it is. */
export function openUnchecked(object: PosixName, access: number): number {
  if (object.kind === 'msg') return openQueue(object.name, access | constants.O_NONBLOCK);
  const path = fsPath(pathOf(object));
  const flags = access | constants.O_NOFOLLOW | constants.O_NONBLOCK | constants.O_NOCTTY;
  try {
    return openSync(path, flags | constants.O_NOATIME);
  } catch (error) {
    // Only the owner and root may ask for O_NOATIME.
    if (hasCode(error, 'EPERM')) return openSync(path, flags);
    throw error;
  }
}

/** A queue is opened in blocking mode. */
export function openPosix(object: PosixName, access: number): number {
  if (object.kind === 'msg') return openQueue(object.name, access);
  // Merely opening a device can act on it, so look first.
  statPosix(object);
  // The open fails for a moment while someone holds a lease.
  const fd = whenReady(() => openUnchecked(object, access));
  try {
    requireRegular(object, fstatSync(fd));
    return fd;
  } catch (error) {
    closeSync(fd);
    throw error;
  }
}

/** For a name that was just seen to be an object. */
export function unlinkUnchecked(object: PosixName): void {
  if (object.kind === 'msg') unlinkQueue(object.name);
  else unlinkSync(fsPath(pathOf(object)));
}

export function unlinkPosix(object: PosixName): void {
  if (object.kind !== 'msg') statPosix(object);
  unlinkUnchecked(object);
}
