// Walking and removing a folder of /dev/shm. Root does this in a place that anyone can write to,
// and can rename things in meanwhile. So each step starts from the descriptor of its folder, and
// none follows a link or crosses a mount.
import {
  accessSync,
  constants,
  fstatSync,
  lstatSync,
  openSync,
  rmdirSync,
  unlinkSync,
  type Stats,
} from 'node:fs';
import { errorCode, Exit, Failure, hasCode, statusOf, tolerate } from '../../base/errors';
import { withDescriptor } from '../../base/files';
import type { FolderTree } from '../../base/objects';
import { fsPath, plural, quote } from '../../base/text';
import { fileNames } from '../../host/ipc-folders';
import { reasonOf } from '../../host/system-errors';
import { C } from '../../libc/abi';
import { hasLibc } from '../../libc/binding';
import { mayBeBound } from '../../libc/unix-socket';
import { descriptorPath, mountIdOf } from '../../procfs/process';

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

function walk(folder: string, top: string, visitor: Visitor): void {
  let count = 0;
  function visit(parent: number, name: string, mount: number, depth: number): void {
    const path = fsPath(`${descriptorPath(parent)}/${name}`);
    try {
      withDescriptor(openHandle(path), (fd) => {
        // Before stat, which could hang on what is mounted there.
        if (mountIdOf(fd) !== mount) return visitor.obstacle('something is mounted in it');
        const entry = { name, path, handle: descriptorPath(fd), stats: fstatSync(fd) };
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
  withDescriptor(openHandle(folder, constants.O_DIRECTORY), (fd) =>
    visit(fd, top, mountIdOf(fd), 0),
  );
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

/** Whether a socket in the entry `top` of `folder` still has a process behind it. */
export function hasBoundSocket(folder: string, top: string): boolean {
  let isBound = false;
  walk(folder, top, {
    enter({ handle, stats }) {
      isBound ||= stats.isSocket() && (!hasLibc() || (tolerate(() => mayBeBound(handle)) ?? true));
    },
    obstacle: () => undefined,
  });
  return isBound;
}

/** Some of a folder was removed, and the rest is still there. */
export class PartlyRemoved extends Failure {}

/** What would make the kernel refuse to remove the entry, or those in it. */
function whyUnremovable({ name, handle, stats }: Entry): string | undefined {
  try {
    if (!stats.isSymbolicLink()) accessSync(handle, constants.W_OK);
  } catch (error) {
    if (hasCode(error, 'EPERM')) return `${quote(name)} is immutable`;
    if (stats.isDirectory() && fileNames(handle).length > 0)
      return `we may not write to the folder ${quote(name)}`;
  }
  return undefined;
}

/**
 * Removes only what is in `tree` and is still in its place. It goes through the whole folder once
 * without removing, so that only a change in between can leave it half emptied.
 */
export function removeTree(folder: string, top: string, tree: FolderTree): void {
  let removed = 0;
  function stop(why: string, status: number = Exit.failure): never {
    if (removed === 0)
      throw new Failure(`left the folder ${quote(top)} as it was, because ${why}`, status);
    const count = plural(removed, 'entry', 'entries');
    throw new PartlyRemoved(
      `removed ${count} of the folder ${quote(top)} and then stopped, because ${why}`,
      status,
    );
  }
  function requireKnown({ name, stats }: Entry): void {
    const known = tree.entries.get(stats.ino);
    if (known?.uid !== stats.uid || (stats.isDirectory() && known.name !== name))
      stop(`${quote(name)} is new in it`);
  }
  if (tree.obstacle) stop(tree.obstacle);
  walk(folder, top, {
    enter(entry) {
      requireKnown(entry);
      const why = whyUnremovable(entry);
      if (why) stop(why, Exit.denied);
    },
    obstacle: stop,
  });
  const entered: Entry[] = [];
  try {
    walk(folder, top, {
      enter(entry) {
        requireKnown(entry);
        entered.push(entry);
      },
      leave(entry) {
        // A folder that we have open can be moved out of the tree, and is then no longer ours to empty.
        for (const { name, path, stats } of entered) {
          if (lstatSync(path, { throwIfNoEntry: false })?.ino !== stats.ino)
            stop(`${quote(name)} was moved or replaced`);
        }
        entered.pop();
        (entry.stats.isDirectory() ? rmdirSync : unlinkSync)(entry.path);
        removed++;
      },
      obstacle: stop,
    });
  } catch (error) {
    if (removed === 0 || !errorCode(error)) throw error;
    stop(`the next gave the error ${quote(reasonOf(error))}`, statusOf(error));
  }
}
