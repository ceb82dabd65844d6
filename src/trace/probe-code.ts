// What all parts of the probe share: its settings, its registers and its common steps.
import type { Architecture } from '../libc/trace-abi';
import type { KernelTypes } from '../procfs/btf';
import { Assembler, type Helper, type Label, type Register, type Width } from './assembler';
import { LONGEST_TEXT, RECORD, type Folder } from './call-record';

export interface FolderIdentity {
  /** As the kernel keeps it, which is not as `stat` gives it. */
  device: number;
  inode: bigint;
}

export interface Coverage {
  /** Whether to report each process's first use of an object too. */
  withUses: boolean;
  allNamespaces: boolean;
}

export interface ProbeSettings extends Coverage {
  architecture: Architecture;
  types: KernelTypes;
  /** Inode numbers. */
  ipcNamespace: number;
  pidNamespace: number;
  folders: Partial<Record<Folder, FolderIdentity>>;
  /** Whether io_uring's requests can be seen one by one. */
  seesRingRequests: boolean;
  /** Descriptors: see `createMaps`. */
  maps: Record<
    'ring' | 'scratch' | 'counters' | 'generations' | 'reported' | 'onlookers' | 'watched',
    number
  >;
}

/** The entries of the map `counters`. */
export const Counter = { lostCalls: 0, lostOthers: 1, unseenCalls: 2, unseenOpens: 3 } as const;

// Registers that helpers keep, and places on the stack.
export const OUT = 'r6';
export const TASK = 'r7';
export const TEXT_LENGTH = 'r8';
export const KEPT = 'r9';
export const FRAME = 'r10';
const BUFFER = -8;
export const IS_WANTED = -16;
export const TABLE = -24;
export const DENTRY = -32;
export const LEVELS = -40;
export const FILE = -48;
export const TOP_INODE = -56;
export const FILE_SYSTEM = -64;

/** More than all the texts of a record together. The mask shows the verifier that it is so. */
const TEXT_MASK = 4095;
export const SCRATCH_SIZE = RECORD.text + TEXT_MASK + 1 + LONGEST_TEXT + 1;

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

  /** Like `follow`, from a pointer on the stack. */
  followSaved(place: number, ...fields: string[]): void {
    this.load('r0', FRAME, place, 8);
    this.follow('r0', ...fields);
  }

  /** Reads a field into the record. */
  copy(base: Register, field: string | number, width: Width, to: number): void {
    this.read(base, field, width);
    this.store(OUT, to, width, 'r0');
  }

  /** Unlike a plain jump, it lets code follow that nothing else leads to, which the verifier refuses. */
  leave(to: Label): void {
    this.set('r0', '=', 0);
    this.jumpIf('r0', '==', 0, to);
  }

  /** Points r0 at the entry whose key is at `base + offset`, or sets it to 0. */
  find(map: number, base: Register, offset: number): void {
    this.setMap('r1', map);
    this.address('r2', base, offset);
    this.call('map_lookup_elem');
  }

  /** Adds the key that is at `base + offset`. Its value means nothing. */
  insert(map: number, base: Register, offset: number): void {
    this.setMap('r1', map);
    this.address('r2', base, offset);
    this.set('r3', '=', OUT);
    this.set('r4', '=', 0);
    this.call('map_update_elem');
  }

  /** Points r0 at the entry whose index is in r0. */
  lookUp(map: number): void {
    this.store(FRAME, BUFFER, 4, 'r0');
    this.find(map, FRAME, BUFFER);
    this.jumpIf('r0', '==', 0, this.ignore);
  }

  count(counter: number): void {
    this.set('r0', '=', counter);
    this.lookUp(this.settings.maps.counters);
    this.set('r1', '=', 1);
    this.addAtomically('r0', 'r1');
  }

  /** Points `OUT` at an empty record. Each program has its own, as one can interrupt another. */
  startRecord(scratch: number): void {
    this.set('r0', '=', scratch);
    this.lookUp(this.settings.maps.scratch);
    this.set(OUT, '=', 'r0');
    for (let at = 0; at < RECORD.text; at += 8) this.store(OUT, at, 8, 0);
  }

  requireNamespace(otherwise = this.ignore): void {
    this.load('r0', OUT, RECORD.isWatched, 1);
    this.jumpIf('r0', '==', 0, otherwise);
  }

  jumpIfFlag(position: number, flag: number, to: Label): void {
    this.load('r0', OUT, argumentAt(position), 4);
    this.jumpIf('r0', '&', flag, to);
  }

  requireFlag(position: number, flag: number): void {
    this.block((isSet) => {
      this.jumpIfFlag(position, flag, isSet);
      this.jump(this.ignore);
    });
  }

  pointToEndOfText(target: Register): void {
    this.address(target, OUT, RECORD.text);
    this.set(target, '+=', TEXT_LENGTH);
  }

  /** Counts r0 more bytes of text. Going through memory makes all paths alike to the verifier. */
  extendText(): void {
    this.set(TEXT_LENGTH, '+=', 'r0');
    this.store(OUT, RECORD.time, 8, TEXT_LENGTH);
    this.load(TEXT_LENGTH, OUT, RECORD.time, 8);
    this.set(TEXT_LENGTH, '&=', TEXT_MASK);
  }

  /** Appends the string that r3 points to, with its NUL, and leaves its length in r0. */
  addString(most: number, reader: Helper = 'probe_read_kernel_str'): void {
    this.pointToEndOfText('r1');
    this.set('r2', '=', most);
    this.call(reader);
    this.block((isRead) => {
      this.jumpIf('r0', 's>', 0, isRead);
      // The helper has filled the room with NULs.
      this.set('r0', '=', 1);
    });
    this.extendText();
  }
}
