// Walking and removing a folder of /dev/shm. Root does this in a place that anyone can write to,
// and can rename things in meanwhile. So each step starts from the descriptor of its folder, and
// none follows a link or crosses a mount.
import {
  constants,
  fstatSync,
  lstatSync,
  openSync,
  readlinkSync,
  rmdirSync,
  unlinkSync,
  type Stats,
} from 'node:fs';
import { errorCode, Failure, hasCode } from '../../base/errors';
import { withDescriptor } from '../../base/files';
import type { FolderTree } from '../../base/objects';
import { fsPath, quote, toBytes } from '../../base/text';
import { descriptorPath, fileNames } from '../../host/ipc-folders';
import { C } from '../../libc/abi';
import { readDescriptorInfo } from '../../procfs/process';

export const MOST_DEPTH = 64;
const MOST_ENTRIES = 1_000_000;
export const BLOCK_SIZE = 512;

interface Entry {
  name: string;
  /** Through the descriptor of its folder. */
  path: string | Buffer;
  /** A path to this very file, whatever takes its name. */
  handle: string;
  stats: Stats;
  /** The descriptor of that folder. */
  parent: number;
}

interface Visitor {
  /** For a folder, before what is in it. */
  enter(entry: Entry): void;
  leave?(entry: Entry): void;
  /** Something was left out. */
  obstacle(why: string): void;
}

/** O_PATH opens nothing, whatever has taken the entry's place, and needs no permission. */
const openHandle = (path: string | Buffer, flags = constants.O_NOFOLLOW) =>
  openSync(path, C.O_PATH | flags);
const mountOf = (fd: number) => readDescriptorInfo('/proc/self', fd).mountId;

function walk(folder: string, top: string, visitor: Visitor): void {
  let count = 0;
  function visit(parent: number, name: string, mount: number, depth: number): void {
    const path = fsPath(`${descriptorPath(parent)}/${name}`);
    try {
      withDescriptor(openHandle(path), (fd) => {
        // Before stat, which could hang on what is mounted there.
        if (mountOf(fd) !== mount) return visitor.obstacle('something is mounted in it');
        const entry = { name, path, parent, handle: descriptorPath(fd), stats: fstatSync(fd) };
        visitor.enter(entry);
        for (const inner of entry.stats.isDirectory() ? fileNames(descriptorPath(fd)) : []) {
          if (depth === MOST_DEPTH)
            return visitor.obstacle(`it is more than ${MOST_DEPTH} levels deep`);
          if (++count > MOST_ENTRIES)
            return visitor.obstacle(`it has more than ${MOST_ENTRIES} entries`);
          visit(fd, inner, mount, depth + 1);
        }
        visitor.leave?.(entry);
      });
    } catch (error) {
      if (!errorCode(error) || visitor.leave) throw error;
      if (!hasCode(error, 'ENOENT')) visitor.obstacle('we may not read all of it');
    }
  }
  withDescriptor(openHandle(folder, constants.O_DIRECTORY), (fd) => visit(fd, top, mountOf(fd), 0));
}

/** What is in the entry `top` of `folder`, itself first. `onFile` gets the handle of each regular file. */
export function readTree(
  folder: string,
  top: string,
  onFile?: (handle: string, stats: Stats) => void,
): FolderTree {
  const tree: FolderTree = { entries: new Map(), newest: 0, hasSocket: false, obstacle: undefined };
  let owner: number | undefined;
  walk(folder, top, {
    enter({ name, handle, stats }) {
      const { ino, uid, size, blocks } = stats;
      if (uid !== (owner ??= uid)) tree.obstacle ??= "it holds another user's files";
      tree.entries.set(ino, {
        name,
        uid,
        size: stats.isFile() ? size : 0,
        resident: blocks * BLOCK_SIZE,
      });
      // Listing a folder, as we do, sets its atime.
      const read = stats.isFile() ? stats.atimeMs : 0;
      tree.newest = Math.max(tree.newest, Math.max(stats.ctimeMs, stats.mtimeMs, read) / 1000);
      tree.hasSocket ||= stats.isSocket();
      if (stats.isFile()) onFile?.(handle, stats);
    },
    obstacle: (why) => (tree.obstacle ??= why),
  });
  return tree;
}

/** Removes only what is in `tree` and is still in its place. It stops at anything else. */
export function removeTree(folder: string, top: string, tree: FolderTree): void {
  const stop = (why: string) => {
    throw new Failure(`stopped removing the folder ${quote(top)}, because ${why}`);
  };
  if (tree.obstacle) stop(tree.obstacle);
  const placeOf = (fd: number) => readlinkSync(descriptorPath(fd), 'latin1');
  const places: string[] = [];
  function requireInPlace({ parent, name }: Entry, depth: number): void {
    // A folder that we have open can be moved out of the tree, and is then no longer ours to empty.
    if ((places[depth] ??= placeOf(parent)) !== placeOf(parent))
      stop(`the folder of ${quote(name)} was moved`);
  }
  let depth = 0;
  walk(folder, top, {
    enter(entry) {
      const { name, stats } = entry;
      const known = tree.entries.get(stats.ino);
      if (known?.uid !== stats.uid || (stats.isDirectory() && known.name !== name))
        stop(`${quote(name)} is new in it`);
      requireInPlace(entry, depth);
      places[depth + 1] =
        `${(places[depth] ?? '').replace(/\/$/, '')}/${toBytes(name).toString('latin1')}`;
      depth++;
    },
    leave(entry) {
      requireInPlace(entry, --depth);
      if (lstatSync(entry.path).ino !== entry.stats.ino) stop(`${quote(entry.name)} was replaced`);
      (entry.stats.isDirectory() ? rmdirSync : unlinkSync)(entry.path);
    },
    obstacle: stop,
  });
}
