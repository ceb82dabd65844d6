// The BPF program that runs at the end of every system call. It keeps only the calls that concern
// our objects, and describes the caller there and then, while the caller still exists.
import { KINDS, type Kind } from '../base/objects';
import { C } from '../libc/abi';
import { CALL_FLAGS, type Architecture } from '../libc/trace-abi';
import type { KernelTypes } from '../procfs/btf';
import { Assembler, type Helper, type Label, type Register, type Width } from './assembler';
import {
  tracedCalls,
  type FileCall,
  type PathArgument,
  type SysvControl,
  type SysvGet,
} from './calls';
import { COMM_SIZE, FOLDERS, LONGEST_TEXT, RECORD, type Folder } from './record';

export interface FolderIdentity {
  /** As the kernel keeps it, which is not as `stat` gives it. */
  device: number;
  inode: bigint;
}

export interface ProbeSettings {
  architecture: Architecture;
  types: KernelTypes;
  /** Inode numbers. */
  ipcNamespace: number;
  pidNamespace: number;
  folders: Partial<Record<Folder, FolderIdentity>>;
  /** Descriptors. `lost` is one counter, and `known` has `KNOWN_SLOTS` values. */
  maps: { ring: number; scratch: number; lost: number; known: number };
}

export const SCRATCH_SIZE = RECORD.text + 3 * (LONGEST_TEXT + 1);

/** The low 15 bits of a System V id are a slot that no other live object of its kind has. */
const SLOTS_PER_KIND = 2 ** 15;
export const KNOWN_SLOTS = KINDS.length * SLOTS_PER_KIND;
export const slotOf = (kind: Kind, id: number) =>
  KINDS.indexOf(kind) * SLOTS_PER_KIND + (id % SLOTS_PER_KIND);
/** What a slot holds about the last object that was seen in it. */
export const slotValue = (id: number, key: number) => BigInt(id + 1) | (BigInt(key) << 32n);
const SLOT = { idPlusOne: 0, key: 4 };

/** From the kernel's own linux/fs.h: the open made this file. */
const FMODE_CREATED = 0x100000;
const MAX_PID_NS_LEVEL = 32;
/** The marks of a 32-bit call: on x64 in the thread's status, and on arm64 in its pstate. */
const TS_COMPAT = 0x2;
const PSR_MODE32_BIT = 0x10;
/** Absolute paths that may lead to one of the folders start with one of these. */
const PREFIXES = ['/dev/shm/', '/dev/mqueue/', '/run/shm/', '/proc/'];

// Registers that helpers keep, and places on the stack.
const OUT = 'r6';
const TASK = 'r7';
const TEXT_LENGTH = 'r8';
const KEPT = 'r9';
const FRAME = 'r10';
const BUFFER = -8;
const IS_WANTED = -16;
const TABLE = -24;
const DENTRY = -32;
const LEVELS = -40;

const argumentAt = (position: number) => RECORD.args + 8 * position;

/** Where the registers of a call are saved. A call's result replaces x0 on arm64. */
function savedRegisters({ architecture, types }: ProbeSettings) {
  const at = (field: string) => types.offsetOf('pt_regs', field);
  return architecture === 'x64'
    ? { syscall: at('orig_ax'), args: ['di', 'si', 'dx', 'r10', 'r8'].map(at) }
    : {
        syscall: at('syscallno'),
        args: [at('orig_x0'), ...[1, 2, 3, 4].map((number) => at('regs') + 8 * number)],
      };
}

class ProbeProgram extends Assembler {
  private readonly ignore: Label = {};
  private readonly report: Label = {};

  constructor(private readonly settings: ProbeSettings) {
    super();
    const calls = Array.from(tracedCalls(settings.architecture), ([number, call]) => ({
      number,
      call,
      label: {},
    }));
    this.startRecord(calls.map(({ number }) => number));
    this.load('r0', OUT, RECORD.syscall, 4);
    for (const { number, label } of calls) this.jumpIf('r0', '==', number, label);
    this.jump(this.ignore);
    for (const { call, label } of calls) {
      this.place(label);
      if (call.action === 'get') this.sysvGet(call);
      else if (call.action === 'control') this.sysvControl(call);
      else this.fileCall(call);
      this.jump(this.report);
    }
    this.place(this.report);
    this.addPid();
    this.addCaller();
    this.send();
    this.place(this.ignore);
    this.exit();
  }

  /** Adds up the offsets of `struct.field` names, each of which lies inside the one before. */
  private offsetOf(fields: string): number {
    return fields.split(' ').reduce((offset, each) => {
      const [struct = '', field = ''] = each.split('.');
      return offset + this.settings.types.offsetOf(struct, field);
    }, 0);
  }

  /** Reads the kernel's memory into r0. What cannot be read is 0. */
  private read(base: Register, field: string | number, width: Width = 8): void {
    this.address('r3', base, typeof field === 'string' ? this.offsetOf(field) : field);
    this.address('r1', FRAME, BUFFER);
    this.set('r2', '=', width);
    this.call('probe_read_kernel');
    this.load('r0', FRAME, BUFFER, width);
  }

  /** Follows a chain of pointers, and leaves the last in r0. */
  private follow(base: Register, ...fields: string[]): void {
    fields.forEach((field, index) => this.read(index === 0 ? base : 'r0', field));
  }

  /** Points r0 at the entry whose index is in r0. */
  private lookUp(map: number): void {
    this.store(FRAME, BUFFER, 4, 'r0');
    this.setMap('r1', map);
    this.address('r2', FRAME, BUFFER);
    this.call('map_lookup_elem');
    this.jumpIf('r0', '==', 0, this.ignore);
  }

  /** Every other call on the machine pays only for the first lines of this. */
  private startRecord(syscalls: number[]): void {
    const { architecture, maps, ipcNamespace } = this.settings;
    const saved = savedRegisters(this.settings);
    // The tracepoint's arguments are the saved registers and the result.
    const [registers, result, syscall] = [KEPT, TEXT_LENGTH, TASK] as const;
    this.load(registers, 'r1', 0, 8);
    this.load(result, 'r1', 8, 8);
    this.read(registers, saved.syscall, 4);
    this.block((traced) => {
      for (const number of syscalls) this.jumpIf('r0', '==', number, traced);
      this.exit();
    });
    this.set(syscall, '=', 'r0');

    // To a 32-bit program the same numbers mean other calls.
    if (architecture === 'x64') {
      this.call('get_current_task');
      this.read('r0', 'task_struct.thread_info thread_info.status', 4);
    } else {
      this.read(registers, 'pt_regs.pstate');
    }
    this.jumpIf('r0', '&', architecture === 'x64' ? TS_COMPAT : PSR_MODE32_BIT, this.ignore);

    this.set('r0', '=', 0);
    this.lookUp(maps.scratch);
    this.set(OUT, '=', 'r0');
    for (let at: number = RECORD.syscall; at < RECORD.comm; at += 8) this.store(OUT, at, 8, 0);
    this.store(OUT, RECORD.syscall, 4, syscall);
    this.store(OUT, RECORD.result, 8, result);
    saved.args.forEach((offset, position) => {
      this.read(registers, offset);
      this.store(OUT, argumentAt(position), 8, 'r0');
    });

    this.set(TEXT_LENGTH, '=', 0);
    this.call('get_current_task');
    this.set(TASK, '=', 'r0');
    this.follow(TASK, 'task_struct.nsproxy', 'nsproxy.ipc_ns');
    this.read('r0', 'ipc_namespace.ns ns_common.inum', 4);
    this.block((elsewhere) => {
      this.jumpIfInt('r0', '!=', ipcNamespace, elsewhere);
      this.store(OUT, RECORD.inNamespace, 1, 1);
    });
  }

  private requireNamespace(otherwise = this.ignore): void {
    this.load('r0', OUT, RECORD.inNamespace, 1);
    this.jumpIf('r0', '==', 0, otherwise);
  }

  private requireFlag(position: number, flag: number): void {
    this.load('r0', OUT, argumentAt(position), 4);
    this.set('r0', '&=', flag);
    this.jumpIf('r0', '==', 0, this.ignore);
  }

  /** Points r0 at the slot of the id that the record has at `at`, and puts id + 1 in `KEPT`. */
  private findSlot(kind: Kind, at: number): void {
    this.load('r0', OUT, at, 4);
    this.address(KEPT, 'r0', 1);
    this.set('r0', '&=', SLOTS_PER_KIND - 1);
    this.set('r0', '+=', slotOf(kind, 0));
    this.lookUp(this.settings.maps.known);
  }

  /**
   * IPC_CREAT gives an id whether or not the key existed, so an id counts as made when it is first
   * seen. The slots are kept here so that they stay right when records are lost. A removal leaves
   * its slot alone, or a call that opened the object just before would seem to have made it.
   */
  private sysvGet({ kind, flags }: SysvGet): void {
    this.requireNamespace();
    this.load('r0', OUT, argumentAt(0), 4);
    this.store(OUT, RECORD.key, 4, 'r0');
    this.store(OUT, RECORD.hasKey, 1, 1);
    this.block((mayCreate) => {
      this.jumpIf('r0', '==', C.IPC_PRIVATE, mayCreate);
      this.requireFlag(flags, C.IPC_CREAT);
    });
    this.load('r0', OUT, RECORD.result, 8);
    this.jumpIf('r0', 's<', 0, this.report);

    this.findSlot(kind, RECORD.result);
    this.load('r1', 'r0', SLOT.idPlusOne, 4);
    this.load('r2', OUT, RECORD.key, 4);
    this.store('r0', SLOT.idPlusOne, 4, KEPT);
    this.store('r0', SLOT.key, 4, 'r2');
    this.jumpIfInt('r1', '!=', KEPT, this.report);
    this.jumpIf('r2', '==', C.IPC_PRIVATE, this.report);
    this.requireFlag(flags, C.IPC_EXCL);
  }

  private sysvControl({ kind, command }: SysvControl): void {
    this.requireNamespace();
    this.load('r0', OUT, argumentAt(command), 4);
    this.jumpIf('r0', '!=', C.IPC_RMID, this.ignore);
    this.findSlot(kind, argumentAt(0));
    this.load('r1', 'r0', SLOT.idPlusOne, 4);
    this.jumpIfInt('r1', '!=', KEPT, this.report);
    this.jumpIf('r1', '==', 0, this.report);
    this.load('r1', 'r0', SLOT.key, 4);
    this.store(OUT, RECORD.key, 4, 'r1');
    this.store(OUT, RECORD.hasKey, 1, 1);
  }

  private fileCall({ action, paths, flags }: FileCall): void {
    if ((action === 'open' || action === 'mq_open') && flags !== undefined)
      this.requireFlag(flags, CALL_FLAGS.O_CREAT);
    if (action === 'mq_open' || action === 'mq_unlink') {
      this.requireNamespace();
      this.store(OUT, RECORD.folders, 1, FOLDERS.indexOf('mqueue') + 1);
      this.load('r3', OUT, argumentAt(0), 8);
      this.addPath(0, 'probe_read_user_str');
      return;
    }
    if (action === 'open') this.block((failed) => this.openedFile(failed));
    this.store(FRAME, IS_WANTED, 8, 0);
    paths.forEach((path, index) => this.pathArgument(path, index));
    this.load('r0', FRAME, IS_WANTED, 8);
    this.jumpIf('r0', '==', 0, this.ignore);
  }

  /** An open file says itself where it is and whether it is new, whatever path led to it. */
  private openedFile(failed: Label): void {
    this.load(KEPT, OUT, RECORD.result, 8);
    this.jumpIf(KEPT, 's<', 0, failed);
    this.findFile(this.ignore);
    this.set(KEPT, '=', 'r0');
    this.read(KEPT, 'file.f_mode', 4);
    this.set('r0', '&=', FMODE_CREATED);
    this.jumpIf('r0', '==', 0, this.ignore);
    this.follow(KEPT, 'file.f_path path.dentry');
    this.store(FRAME, DENTRY, 8, 'r0');
    this.follow('r0', 'dentry.d_parent');
    this.noteFolder(0, this.ignore);
    this.load('r0', FRAME, DENTRY, 8);
    this.follow('r0', 'dentry.d_name qstr.name');
    this.set('r3', '=', 'r0');
    this.addPath(0, 'probe_read_kernel_str');
    this.jump(this.report);
  }

  /** Points r0 at the open file whose descriptor is in `KEPT`. */
  private findFile(none: Label): void {
    this.follow(TASK, 'task_struct.files', 'files_struct.fdt');
    this.store(FRAME, TABLE, 8, 'r0');
    this.read('r0', 'fdtable.max_fds', 4);
    this.jumpIf(KEPT, '>=', 'r0', none);
    this.load('r0', FRAME, TABLE, 8);
    this.follow('r0', 'fdtable.fd');
    this.set(KEPT, '*=', 8);
    this.set('r0', '+=', KEPT);
    this.read('r0', 0);
  }

  /** Records which of the folders the dentry in r0 is. */
  private noteFolder(pathIndex: number, neither: Label): void {
    this.follow('r0', 'dentry.d_inode');
    this.set(KEPT, '=', 'r0');
    this.block((found) => {
      FOLDERS.forEach((folder, index) => {
        const identity = this.settings.folders[folder];
        if (!identity) return;
        this.block((other) => {
          this.read(KEPT, 'inode.i_ino');
          this.setWide('r1', identity.inode);
          this.jumpIf('r0', '!=', 'r1', other);
          this.follow(KEPT, 'inode.i_sb');
          this.read('r0', 'super_block.s_dev', 4);
          this.jumpIfInt('r0', '!=', identity.device, other);
          this.store(OUT, RECORD.folders + pathIndex, 1, index + 1);
          this.jump(found);
        });
      });
      // Not a plain jump: the verifier refuses code that cannot be reached, as with no folders.
      this.set('r0', '=', 0);
      this.jumpIf('r0', '==', 0, neither);
    });
  }

  private pointToEndOfText(target: Register): void {
    this.address(target, OUT, RECORD.text);
    this.set(target, '+=', TEXT_LENGTH);
  }

  /** Appends the string that r3 points to. */
  private addPath(index: number, reader: Helper): void {
    this.pointToEndOfText('r1');
    this.set('r2', '=', LONGEST_TEXT);
    this.call(reader);
    this.block((isRead) => {
      this.jumpIf('r0', 's>', 0, isRead);
      this.set('r0', '=', 0);
    });
    this.set('r0', '&=', LONGEST_TEXT);
    this.store(OUT, RECORD.lengths + 2 * index, 2, 'r0');
    this.set(TEXT_LENGTH, '+=', 'r0');
  }

  /** Appends a path, and sets `IS_WANTED` if it may name something in one of the folders. */
  private pathArgument({ from, path }: PathArgument, index: number): void {
    this.pointToEndOfText(KEPT);
    this.load('r3', OUT, argumentAt(path), 8);
    this.addPath(index, 'probe_read_user_str');
    this.block((unrelated) => {
      this.block((related) => {
        this.block((relative) => {
          this.load('r0', KEPT, 0, 1);
          this.jumpIf('r0', '!=', '/'.charCodeAt(0), relative);
          this.requireNamespace(unrelated);
          for (const prefix of PREFIXES) this.jumpIfPrefix(prefix, related);
          this.jump(unrelated);
        });
        this.findStartingFolder(from, unrelated);
        this.noteFolder(index, unrelated);
      });
      this.store(FRAME, IS_WANTED, 8, 1);
    });
  }

  /** Looks at the text that `KEPT` points to. */
  private jumpIfPrefix(prefix: string, to: Label): void {
    this.block((differs) => {
      Buffer.from(prefix).forEach((byte, at) => {
        this.load('r0', KEPT, at, 1);
        this.jumpIf('r0', '!=', byte, differs);
      });
      this.jump(to);
    });
  }

  /** Points r0 at the dentry that a relative path starts from. */
  private findStartingFolder(from: number | undefined, none: Label): void {
    this.block((found) => {
      this.block((workingDirectory) => {
        if (from === undefined) return;
        this.load(KEPT, OUT, argumentAt(from), 4);
        this.jumpIfInt(KEPT, '==', C.AT_FDCWD, workingDirectory);
        this.findFile(none);
        this.follow('r0', 'file.f_path path.dentry');
        this.jump(found);
      });
      this.follow(TASK, 'task_struct.fs', 'fs_struct.pwd path.dentry');
    });
  }

  /** A process has a number in each PID namespace from the first down to its own. */
  private addPid(): void {
    const { types, pidNamespace } = this.settings;
    this.follow(TASK, 'task_struct.group_leader', 'task_struct.thread_pid');
    this.set(KEPT, '=', 'r0');
    this.read(KEPT, 'pid.level', 4);
    this.store(FRAME, LEVELS, 8, 'r0');
    this.set(KEPT, '+=', this.offsetOf('pid.numbers'));
    this.block((unseen) => {
      this.block((found) => {
        for (let level = 0; level <= MAX_PID_NS_LEVEL; level++) {
          this.load('r0', FRAME, LEVELS, 8);
          this.jumpIf('r0', 's<', level, unseen);
          this.follow(KEPT, 'upid.ns');
          this.read('r0', 'pid_namespace.ns ns_common.inum', 4);
          this.jumpIfInt('r0', '==', pidNamespace, found);
          this.set(KEPT, '+=', types.sizeOf('upid'));
        }
        this.jump(unseen);
      });
      this.read(KEPT, 'upid.nr', 4);
      this.store(OUT, RECORD.pid, 4, 'r0');
    });
  }

  private addCaller(): void {
    this.follow(TASK, 'task_struct.cred');
    this.read('r0', 'cred.euid', 4);
    this.store(OUT, RECORD.uid, 4, 'r0');
    this.address('r1', OUT, RECORD.comm);
    this.set('r2', '=', COMM_SIZE);
    this.call('get_current_comm');

    this.follow(TASK, 'task_struct.mm', 'mm_struct.arg_end');
    this.set(KEPT, '=', 'r0');
    this.follow(TASK, 'task_struct.mm', 'mm_struct.arg_start');
    this.set(KEPT, '-=', 'r0');
    this.block((fits) => {
      this.jumpIf(KEPT, '<=', LONGEST_TEXT, fits);
      this.set(KEPT, '=', LONGEST_TEXT);
    });
    this.set('r3', '=', 'r0');
    this.pointToEndOfText('r1');
    this.set('r2', '=', KEPT);
    this.call('probe_read_user');
    this.block((swappedOut) => {
      this.jumpIf('r0', '!=', 0, swappedOut);
      this.set(TEXT_LENGTH, '+=', KEPT);
    });
  }

  private send(): void {
    const { ring, lost } = this.settings.maps;
    this.call('ktime_get_boot_ns');
    this.store(OUT, RECORD.time, 8, 'r0');
    this.setMap('r1', ring);
    this.set('r2', '=', OUT);
    this.address('r3', TEXT_LENGTH, RECORD.text);
    this.set('r4', '=', 0);
    this.call('ringbuf_output');
    this.jumpIf('r0', '==', 0, this.ignore);
    this.set('r0', '=', 0);
    this.lookUp(lost);
    this.set('r1', '=', 1);
    this.addAtomically('r0', 'r1');
  }
}

export function assembleProbe(settings: ProbeSettings): Buffer {
  return new ProbeProgram(settings).toBytes();
}
