// What all parts of the probe share: its settings, its registers and its common steps.
import type { Architecture } from '../libc/trace-abi';
import type { KernelTypes } from '../procfs/btf';
import { Assembler, type Label, type Register, type Width } from './assembler';
import { RECORD, type Folder } from './record';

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

// Registers that helpers keep, and places on the stack.
export const OUT = 'r6';
export const TASK = 'r7';
export const TEXT_LENGTH = 'r8';
export const KEPT = 'r9';
export const FRAME = 'r10';
export const BUFFER = -8;
export const IS_WANTED = -16;
export const TABLE = -24;
export const DENTRY = -32;
export const LEVELS = -40;

export const argumentAt = (position: number) => RECORD.args + 8 * position;

export class ProbeCode extends Assembler {
  readonly ignore: Label = {};
  readonly report: Label = {};

  constructor(readonly settings: ProbeSettings) {
    super();
  }

  /** Adds up the offsets of `struct.field` names, each of which lies inside the one before. */
  offsetOf(fields: string): number {
    return fields.split(' ').reduce((offset, each) => {
      const [struct = '', field = ''] = each.split('.');
      return offset + this.settings.types.offsetOf(struct, field);
    }, 0);
  }

  /** Reads the kernel's memory into r0. What cannot be read is 0. */
  read(base: Register, field: string | number, width: Width = 8): void {
    this.address('r3', base, typeof field === 'string' ? this.offsetOf(field) : field);
    this.address('r1', FRAME, BUFFER);
    this.set('r2', '=', width);
    this.call('probe_read_kernel');
    this.load('r0', FRAME, BUFFER, width);
  }

  /** Follows a chain of pointers, and leaves the last in r0. */
  follow(base: Register, ...fields: string[]): void {
    fields.forEach((field, index) => this.read(index === 0 ? base : 'r0', field));
  }

  /** Points r0 at the entry whose index is in r0. */
  lookUp(map: number): void {
    this.store(FRAME, BUFFER, 4, 'r0');
    this.setMap('r1', map);
    this.address('r2', FRAME, BUFFER);
    this.call('map_lookup_elem');
    this.jumpIf('r0', '==', 0, this.ignore);
  }

  requireNamespace(otherwise = this.ignore): void {
    this.load('r0', OUT, RECORD.inNamespace, 1);
    this.jumpIf('r0', '==', 0, otherwise);
  }

  requireFlag(position: number, flag: number): void {
    this.load('r0', OUT, argumentAt(position), 4);
    this.set('r0', '&=', flag);
    this.jumpIf('r0', '==', 0, this.ignore);
  }

  pointToEndOfText(target: Register): void {
    this.address(target, OUT, RECORD.text);
    this.set(target, '+=', TEXT_LENGTH);
  }
}
