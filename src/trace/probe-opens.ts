// The part of the probe for calls that have opened a file. The file says itself where it is and
// whether it is new, whatever path led to it.
import { CALL_FLAGS } from '../libc/trace-abi';
import type { Label } from './assembler';
import { FOLDERS, LONGEST_TEXT, Opened, RECORD, type Folder } from './call-record';
import { requireFirstUse } from './probe-caller';
import {
  DENTRY,
  FILE,
  FILE_SYSTEM,
  FRAME,
  KEPT,
  OUT,
  TABLE,
  TASK,
  TOP_INODE,
  type ProbeCode,
} from './probe-code';

// From the kernel's own headers.
const FMODE_CREATED = 0x100000;
const O_TMPFILE_BIT = 0o20000000;
const MQUEUE_MAGIC = 0x19800202;
/** "shm" and a NUL, as a number. */
const SHM = 0x6d6873;
/** One more than the depth of any folder that `clean` would remove. */
const MOST_LEVELS = 66;
const MOST_STACKED = 32;

/** Points r0 at the open file whose descriptor is in `KEPT`. */
export function findFile(code: ProbeCode, none: Label): void {
  code.follow(TASK, 'task_struct.files', 'files_struct.fdt');
  code.store(FRAME, TABLE, 8, 'r0');
  code.read('r0', 'fdtable.max_fds', 4);
  code.jumpIf(KEPT, '>=', 'r0', none);
  code.followSaved(TABLE, 'fdtable.fd');
  code.set(KEPT, '*=', 8);
  code.set('r0', '+=', KEPT);
  code.read('r0', 0);
}

export function setFolder(code: ProbeCode, pathIndex: number, folder: Folder): void {
  code.store(OUT, RECORD.folders + pathIndex, 1, FOLDERS.indexOf(folder) + 1);
}

/**
 * Looks up the superblock that is in `KEPT` among those that are watched, by a key that it leaves at
 * `FILE_SYSTEM`. The kernel reuses device numbers, but gives each tmpfs's root a random generation.
 */
export function findWatchedFileSystem(code: ProbeCode): void {
  code.follow(KEPT, 'super_block.s_root', 'dentry.d_inode');
  code.read('r0', 'inode.i_generation', 4);
  code.store(FRAME, FILE_SYSTEM, 8, 'r0');
  code.find(code.settings.maps.watched, FRAME, FILE_SYSTEM);
}

/**
 * A container's /dev/shm is a whole tmpfs that is mounted on a folder named shm. From the first open
 * through such a mount, it is watched, so that opens through other mounts of it count too.
 */
function requireContainersShm(code: ProbeCode): void {
  code.read(KEPT, 'super_block.s_magic');
  code.jumpIf('r0', '!=', CALL_FLAGS.TMPFS_MAGIC, code.ignore);
  code.block((isWatched) => {
    findWatchedFileSystem(code);
    code.jumpIf('r0', '!=', 0, isWatched);
    code.requireNamespace();
    code.followSaved(FILE, 'file.f_path path.mnt');
    code.address('r0', 'r0', -code.offsetOf('mount.mnt'));
    code.block((isOnShm) => {
      // A mount that covers another is on that one's root.
      for (let level = 0; level < MOST_STACKED; level++) {
        code.store(FRAME, TABLE, 8, 'r0');
        code.follow('r0', 'mount.mnt_mountpoint', 'dentry.d_name qstr.name');
        code.read('r0', 0, 4);
        code.jumpIf('r0', '==', SHM, isOnShm);
        code.set('r0', '&=', 0xff);
        code.jumpIf('r0', '!=', '/'.charCodeAt(0), code.ignore);
        code.followSaved(TABLE, 'mount.mnt_parent');
      }
      code.jump(code.ignore);
    });
    code.insert(code.settings.maps.watched, FRAME, FILE_SYSTEM);
  });
}

/** Ends the program unless the file's device is one of ours. It sets `TOP_INODE` to the folder's. */
function requireWatchedDevice(code: ProbeCode): void {
  const { folders, allNamespaces } = code.settings;
  code.followSaved(FILE, 'file.f_inode', 'inode.i_sb');
  code.set(KEPT, '=', 'r0');
  code.copy(KEPT, 'super_block.s_dev', 4, RECORD.place);
  code.block((found) => {
    for (const folder of FOLDERS) {
      const identity = folders[folder];
      if (!identity) continue;
      code.block((other) => {
        code.jumpIfInt('r0', '!=', identity.device, other);
        setFolder(code, 0, folder);
        code.setWide('r0', identity.inode);
        code.jump(found);
      });
    }
    if (!allNamespaces) return code.leave(code.ignore);
    code.block((isWatched) => {
      code.block((isQueue) => {
        code.read(KEPT, 'super_block.s_magic');
        code.jumpIf('r0', '==', MQUEUE_MAGIC, isQueue);
        setFolder(code, 0, 'shm');
        requireContainersShm(code);
        code.jump(isWatched);
      });
      setFolder(code, 0, 'mqueue');
      code.requireNamespace();
    });
    code.follow(KEPT, 'super_block.s_root', 'dentry.d_inode', 'inode.i_ino');
  });
  code.store(FRAME, TOP_INODE, 8, 'r0');
}

/** Sets `DENTRY` to the entry of the watched folder that the file is, or lies in. */
function findTopEntry(code: ProbeCode): void {
  code.followSaved(FILE, 'file.f_path path.dentry');
  code.set(KEPT, '=', 'r0');
  code.block((found) => {
    for (let level = 0; level < (code.settings.withUses ? MOST_LEVELS : 1); level++) {
      if (level === 1) code.store(OUT, RECORD.opened, 1, Opened.inner);
      code.store(FRAME, DENTRY, 8, KEPT);
      code.follow(KEPT, 'dentry.d_parent');
      code.jumpIf('r0', '==', KEPT, code.ignore);
      code.set(KEPT, '=', 'r0');
      code.follow(KEPT, 'dentry.d_inode', 'inode.i_ino');
      code.load('r1', FRAME, TOP_INODE, 8);
      code.jumpIf('r0', '==', 'r1', found);
    }
    code.jump(code.ignore);
  });
}

/** Reports the file in `KEPT`, a descriptor. `mayCreate` is for mq_open, which does not mark it. */
export function openedFile(code: ProbeCode, mayCreate: boolean): void {
  findFile(code, code.ignore);
  code.store(FRAME, FILE, 8, 'r0');
  if (mayCreate) {
    code.store(OUT, RECORD.opened, 1, Opened.existing);
    code.followSaved(FILE, 'file.f_path path.dentry');
    code.store(FRAME, DENTRY, 8, 'r0');
    code.follow('r0', 'dentry.d_sb');
    code.copy('r0', 'super_block.s_dev', 4, RECORD.place);
  } else {
    requireWatchedDevice(code);
    code.block((isKnown) => {
      for (const [field, bit, opened] of [
        ['file.f_flags', O_TMPFILE_BIT, Opened.unnamed],
        ['file.f_mode', FMODE_CREATED, Opened.created],
      ] as const) {
        code.store(OUT, RECORD.opened, 1, opened);
        code.load('r0', FRAME, FILE, 8);
        code.read('r0', field, 4);
        code.jumpIf('r0', '&', bit, isKnown);
      }
      code.store(OUT, RECORD.opened, 1, Opened.existing);
      if (!code.settings.withUses) code.jump(code.ignore);
    });
    findTopEntry(code);
  }
  code.followSaved(DENTRY, 'dentry.d_inode');
  code.set(KEPT, '=', 'r0');
  code.copy(KEPT, 'inode.i_ino', 8, RECORD.object);
  code.copy(KEPT, 'inode.i_generation', 4, RECORD.generation);
  code.block((isNew) => {
    code.load('r0', OUT, RECORD.opened, 1);
    code.jumpIf('r0', '==', Opened.created, isNew);
    requireFirstUse(code);
  });
  code.followSaved(DENTRY, 'dentry.d_name qstr.name');
  code.set('r3', '=', 'r0');
  code.addString(LONGEST_TEXT);
  code.store(OUT, RECORD.lengths, 2, 'r0');
  code.jump(code.report);
}
