// /sys/kernel/btf/vmlinux: the running kernel's description of its own structs. The format is in
// linux/btf.h.
import { readFileSync } from 'node:fs';
import { Failure } from '../base/errors';

export const KERNEL_TYPES_PATH = '/sys/kernel/btf/vmlinux';

const MAGIC = 0xeb9f;
const HEADER_SIZE = 24;
const TYPE_SIZE = 12;
const MEMBER_SIZE = 12;
const STRUCT = 4;
const UNION = 5;
/** Bytes that follow a type, by its kind: once, or for each of its members. */
const ONCE: Partial<Record<number, number>> = { 1: 4, 3: 12, 14: 4, 17: 4 };
const EACH: Partial<Record<number, number>> = { 4: 12, 5: 12, 6: 8, 13: 8, 15: 12, 19: 12 };
const LAST_KIND = 19;

const damaged = () => new Failure(`${KERNEL_TYPES_PATH} is in a format that is not known`);

export class KernelTypes {
  /** Where each type starts, by its id. Id 0 is `void`. */
  private readonly starts = [0];
  private readonly structs = new Map<string, number>();
  private readonly strings: number;

  constructor(private readonly bytes: Buffer) {
    if (bytes.length < HEADER_SIZE || bytes.readUInt16LE(0) !== MAGIC) throw damaged();
    const body = bytes.readUInt32LE(4);
    const first = body + bytes.readUInt32LE(8);
    const end = first + bytes.readUInt32LE(12);
    this.strings = body + bytes.readUInt32LE(16);
    if (end > bytes.length) throw damaged();
    for (let at = first; at < end;) {
      if (at + TYPE_SIZE > end) throw damaged();
      const kind = this.kindAt(at);
      const next = at + TYPE_SIZE + (ONCE[kind] ?? 0) + (EACH[kind] ?? 0) * this.membersAt(at);
      if (kind > LAST_KIND || next > end) throw damaged();
      this.starts.push(at);
      // Drivers reuse names such as `path`, but the core of the kernel comes first.
      if (kind === STRUCT && !this.structs.has(this.nameAt(at)))
        this.structs.set(this.nameAt(at), at);
      at = next;
    }
  }

  private kindAt(type: number): number {
    return this.bytes.readUInt8(type + 7) & 0x1f;
  }

  private membersAt(type: number): number {
    return this.bytes.readUInt16LE(type + 4);
  }

  private nameAt(at: number): string {
    const start = this.strings + this.bytes.readUInt32LE(at);
    return this.bytes.toString('latin1', start, Math.max(start, this.bytes.indexOf(0, start)));
  }

  /** Looks inside members that have no name too, as C does. */
  private find(type: number, field: string, visited: Set<number>): number | undefined {
    if (visited.has(type) || ![STRUCT, UNION].includes(this.kindAt(type))) return undefined;
    visited.add(type);
    const hasBitfields = this.bytes.readUInt8(type + 7) >= 0x80;
    for (let index = 0; index < this.membersAt(type); index++) {
      const member = type + TYPE_SIZE + index * MEMBER_SIZE;
      const offset = this.bytes.readUIntLE(member + 8, hasBitfields ? 3 : 4) >>> 3;
      const name = this.nameAt(member);
      if (name === field) return offset;
      const inner = name === '' && this.starts[this.bytes.readUInt32LE(member + 4)];
      const within = inner ? this.find(inner, field, visited) : undefined;
      if (within !== undefined) return offset + within;
    }
    return undefined;
  }

  private struct(name: string): number {
    const type = this.structs.get(name);
    if (type === undefined) throw new Failure(`this kernel has no struct ${name}`);
    return type;
  }

  has(struct: string, field: string): boolean {
    const type = this.structs.get(struct);
    return type !== undefined && this.find(type, field, new Set()) !== undefined;
  }

  offsetOf(struct: string, field: string): number {
    const offset = this.find(this.struct(struct), field, new Set());
    if (offset === undefined) throw new Failure(`this kernel's struct ${struct} has no ${field}`);
    return offset;
  }

  sizeOf(struct: string): number {
    return this.bytes.readUInt32LE(this.struct(struct) + 8);
  }
}

export function readKernelTypes(): KernelTypes {
  return new KernelTypes(readFileSync(KERNEL_TYPES_PATH));
}
