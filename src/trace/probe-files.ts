// The part of the probe that picks out calls on /dev/shm and on POSIX queues.
import { C } from '../libc/abi';
import { CALL_FLAGS } from '../libc/trace-abi';
import type { Helper, Label } from './assembler';
import type { FileCall, PathArgument } from './calls';
import {
  argumentAt,
  DENTRY,
  FRAME,
  IS_WANTED,
  KEPT,
  OUT,
  TABLE,
  TASK,
  TEXT_LENGTH,
  type ProbeCode,
} from './probe-code';
import { FOLDERS, LONGEST_TEXT, RECORD } from './record';

/** From the kernel's own linux/fs.h: the open made this file. */
const FMODE_CREATED = 0x100000;
/** Absolute paths that may lead to one of the folders start with one of these. */
const PREFIXES = ['/dev/shm/', '/dev/mqueue/', '/run/shm/', '/proc/'];

export function fileCall(code: ProbeCode, { action, paths, flags }: FileCall): void {
  if ((action === 'open' || action === 'mq_open') && flags !== undefined)
    code.requireFlag(flags, CALL_FLAGS.O_CREAT);
  if (action === 'mq_open' || action === 'mq_unlink') {
    code.requireNamespace();
    code.store(OUT, RECORD.folders, 1, FOLDERS.indexOf('mqueue') + 1);
    code.load('r3', OUT, argumentAt(0), 8);
    addPath(code, 0, 'probe_read_user_str');
    return;
  }
  if (action === 'open') code.block((failed) => openedFile(code, failed));
  code.store(FRAME, IS_WANTED, 8, 0);
  paths.forEach((path, index) => pathArgument(code, path, index));
  code.load('r0', FRAME, IS_WANTED, 8);
  code.jumpIf('r0', '==', 0, code.ignore);
}

/** An open file says itself where it is and whether it is new, whatever path led to it. */
function openedFile(code: ProbeCode, failed: Label): void {
  code.load(KEPT, OUT, RECORD.result, 8);
  code.jumpIf(KEPT, 's<', 0, failed);
  findFile(code, code.ignore);
  code.set(KEPT, '=', 'r0');
  code.read(KEPT, 'file.f_mode', 4);
  code.set('r0', '&=', FMODE_CREATED);
  code.jumpIf('r0', '==', 0, code.ignore);
  code.follow(KEPT, 'file.f_path path.dentry');
  code.store(FRAME, DENTRY, 8, 'r0');
  code.follow('r0', 'dentry.d_parent');
  noteFolder(code, 0, code.ignore);
  code.load('r0', FRAME, DENTRY, 8);
  code.follow('r0', 'dentry.d_name qstr.name');
  code.set('r3', '=', 'r0');
  addPath(code, 0, 'probe_read_kernel_str');
  code.jump(code.report);
}

/** Points r0 at the open file whose descriptor is in `KEPT`. */
function findFile(code: ProbeCode, none: Label): void {
  code.follow(TASK, 'task_struct.files', 'files_struct.fdt');
  code.store(FRAME, TABLE, 8, 'r0');
  code.read('r0', 'fdtable.max_fds', 4);
  code.jumpIf(KEPT, '>=', 'r0', none);
  code.load('r0', FRAME, TABLE, 8);
  code.follow('r0', 'fdtable.fd');
  code.set(KEPT, '*=', 8);
  code.set('r0', '+=', KEPT);
  code.read('r0', 0);
}

/** Records which of the folders the dentry in r0 is. */
function noteFolder(code: ProbeCode, pathIndex: number, neither: Label): void {
  code.follow('r0', 'dentry.d_inode');
  code.set(KEPT, '=', 'r0');
  code.block((found) => {
    FOLDERS.forEach((folder, index) => {
      const identity = code.settings.folders[folder];
      if (!identity) return;
      code.block((other) => {
        code.read(KEPT, 'inode.i_ino');
        code.setWide('r1', identity.inode);
        code.jumpIf('r0', '!=', 'r1', other);
        code.follow(KEPT, 'inode.i_sb');
        code.read('r0', 'super_block.s_dev', 4);
        code.jumpIfInt('r0', '!=', identity.device, other);
        code.store(OUT, RECORD.folders + pathIndex, 1, index + 1);
        code.jump(found);
      });
    });
    // Not a plain jump: the verifier refuses code that cannot be reached, as with no folders.
    code.set('r0', '=', 0);
    code.jumpIf('r0', '==', 0, neither);
  });
}

/** Appends the string that r3 points to. */
function addPath(code: ProbeCode, index: number, reader: Helper): void {
  code.pointToEndOfText('r1');
  code.set('r2', '=', LONGEST_TEXT);
  code.call(reader);
  code.block((isRead) => {
    code.jumpIf('r0', 's>', 0, isRead);
    code.set('r0', '=', 0);
  });
  code.set('r0', '&=', LONGEST_TEXT);
  code.store(OUT, RECORD.lengths + 2 * index, 2, 'r0');
  code.set(TEXT_LENGTH, '+=', 'r0');
}

/** Appends a path, and sets `IS_WANTED` if it may name something in one of the folders. */
function pathArgument(code: ProbeCode, { from, path }: PathArgument, index: number): void {
  code.pointToEndOfText(KEPT);
  code.load('r3', OUT, argumentAt(path), 8);
  addPath(code, index, 'probe_read_user_str');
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
