// The part of the probe that picks out calls on /dev/shm and on POSIX queues by their paths.
import { C } from '../libc/abi';
import { CALL_FLAGS } from '../libc/trace-abi';
import type { Label } from './assembler';
import { FOLDERS, LONGEST_TEXT, RECORD } from './call-record';
import type { FileCall, PathArgument } from './calls';
import { argumentAt, FRAME, IS_WANTED, KEPT, OUT, TASK, type ProbeCode } from './probe-code';
import { findFile, findWatchedFileSystem, openedFile, setFolder } from './probe-opens';

/** Each tmpfs numbers its inodes from here. */
const TMPFS_ROOT_INODE = 1;
/** Absolute paths that may lead to one of the folders start with one of these. */
const PREFIXES = ['/dev/shm/', '/dev/mqueue/', '/run/shm/', '/proc/'];

export function fileCall(code: ProbeCode, { action, paths, flags }: FileCall): void {
  const isQueueCall = action === 'mq_open' || action === 'mq_unlink';
  if (isQueueCall) {
    code.requireNamespace();
    setFolder(code, 0, 'mqueue');
  }
  if (action === 'open' || action === 'mq_open') {
    const requireCreation = () =>
      flags !== undefined && code.requireFlag(flags, CALL_FLAGS.O_CREAT);
    if (!code.settings.withUses) requireCreation();
    code.block((failed) => {
      code.load(KEPT, OUT, RECORD.result, 8);
      code.jumpIf(KEPT, 's<', 0, failed);
      openedFile(code, isQueueCall);
    });
    requireCreation();
  }
  if (isQueueCall) return addPath(code, 0, 0);
  code.store(FRAME, IS_WANTED, 8, 0);
  paths.forEach((path, index) => pathArgument(code, path, index));
  code.load('r0', FRAME, IS_WANTED, 8);
  code.jumpIf('r0', '==', 0, code.ignore);
}

/** Records which of the folders the dentry in r0 is. */
function noteFolder(code: ProbeCode, pathIndex: number, neither: Label): void {
  code.follow('r0', 'dentry.d_inode');
  code.set(KEPT, '=', 'r0');
  code.block((found) => {
    FOLDERS.forEach((folder) => {
      const identity = code.settings.folders[folder];
      if (!identity) return;
      code.block((other) => {
        code.read(KEPT, 'inode.i_ino');
        code.setWide('r1', identity.inode);
        code.jumpIf('r0', '!=', 'r1', other);
        code.follow(KEPT, 'inode.i_sb');
        code.read('r0', 'super_block.s_dev', 4);
        code.jumpIfInt('r0', '!=', identity.device, other);
        setFolder(code, pathIndex, folder);
        code.jump(found);
      });
    });
    if (!code.settings.allNamespaces) return code.leave(neither);
    code.read(KEPT, 'inode.i_ino');
    code.jumpIf('r0', '!=', TMPFS_ROOT_INODE, neither);
    code.follow(KEPT, 'inode.i_sb');
    code.set(KEPT, '=', 'r0');
    findWatchedFileSystem(code);
    code.jumpIf('r0', '==', 0, neither);
    setFolder(code, pathIndex, 'shm');
  });
}

function addPath(code: ProbeCode, index: number, position: number): void {
  code.load('r3', OUT, argumentAt(position), 8);
  code.addString(LONGEST_TEXT, 'probe_read_user_str');
  code.store(OUT, RECORD.lengths + 2 * index, 2, 'r0');
}

/** Appends a path, and sets `IS_WANTED` if it may name something in one of the folders. */
function pathArgument(code: ProbeCode, { from, path }: PathArgument, index: number): void {
  code.pointToEndOfText(KEPT);
  addPath(code, index, path);
  code.block((unrelated) => {
    code.block((related) => {
      code.block((relative) => {
        code.load('r0', KEPT, 0, 1);
        code.jumpIf('r0', '!=', '/'.charCodeAt(0), relative);
        code.requireNamespace(unrelated);
        for (const prefix of PREFIXES) jumpIfPrefix(code, prefix, related);
        code.jump(unrelated);
      });
      findStartingFolder(code, from, unrelated);
      noteFolder(code, index, unrelated);
    });
    code.store(FRAME, IS_WANTED, 8, 1);
  });
}

/** Looks at the text that `KEPT` points to. */
function jumpIfPrefix(code: ProbeCode, prefix: string, to: Label): void {
  code.block((differs) => {
    Buffer.from(prefix).forEach((byte, at) => {
      code.load('r0', KEPT, at, 1);
      code.jumpIf('r0', '!=', byte, differs);
    });
    code.jump(to);
  });
}

/** Points r0 at the dentry that a relative path starts from. */
function findStartingFolder(code: ProbeCode, from: number | undefined, none: Label): void {
  code.block((found) => {
    code.block((workingDirectory) => {
      if (from === undefined) return;
      code.load(KEPT, OUT, argumentAt(from), 4);
      code.jumpIfInt(KEPT, '==', C.AT_FDCWD, workingDirectory);
      findFile(code, none);
      code.follow('r0', 'file.f_path path.dentry');
      code.jump(found);
    });
    code.follow(TASK, 'task_struct.fs', 'fs_struct.pwd path.dentry');
  });
}
