// Writes BPF instructions, so that tracing needs no compiler. A helper takes its arguments in r1
// to r5, returns in r0, and keeps only r6 to r9. r10 points to the end of the stack.
import { BPF, TRACE_STRUCTS } from '../libc/trace-abi';

export type Register = `r${0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9 | 10}`;
type Operand = Register | number;
export type Width = keyof typeof WIDTHS;
type HelperOf<Name> = Name extends `BPF_FUNC_${infer Helper}` ? Helper : never;
export type Helper = HelperOf<keyof typeof BPF>;

const WIDTHS = { 1: BPF.BPF_B, 2: BPF.BPF_H, 4: BPF.BPF_W, 8: BPF.BPF_DW };
const OPERATIONS = {
  '=': BPF.BPF_MOV,
  '+=': BPF.BPF_ADD,
  '-=': BPF.BPF_SUB,
  '*=': BPF.BPF_MUL,
  '&=': BPF.BPF_AND,
};
/** Those that start with `s` are signed. `&` holds if any of the bits is set. */
const TESTS = {
  '==': BPF.BPF_JEQ,
  '!=': BPF.BPF_JNE,
  '>': BPF.BPF_JGT,
  '>=': BPF.BPF_JGE,
  '<=': BPF.BPF_JLE,
  's>': BPF.BPF_JSGT,
  's<': BPF.BPF_JSLT,
  '&': BPF.BPF_JSET,
};
type Test = keyof typeof TESTS;

/** A place to jump to. */
export interface Label {
  index?: number;
}

interface Instruction {
  code: number;
  target: Register;
  source: Operand;
  offset: number | Label;
  immediate?: number;
}

const numberOf = (register: Register) => Number(register.slice(1));
const modeOf = (source: Operand) => (typeof source === 'number' ? BPF.BPF_K : BPF.BPF_X);

export class Assembler {
  private readonly instructions: Instruction[] = [];

  private emit(code: number, target: Register, source: Operand, offset: number | Label = 0): void {
    this.instructions.push({ code, target, source, offset });
  }

  /** A number is 32 bits wide, and is extended by its sign. */
  set(target: Register, operation: keyof typeof OPERATIONS, source: Operand): void {
    this.emit(BPF.BPF_ALU64 | OPERATIONS[operation] | modeOf(source), target, source);
  }

  /** `target = base + offset` */
  address(target: Register, base: Register, offset: number): void {
    if (target !== base) this.set(target, '=', base);
    if (offset !== 0) this.set(target, '+=', offset);
  }

  setWide(target: Register, value: bigint): void {
    this.emit(BPF.BPF_LD | BPF.BPF_DW | BPF.BPF_IMM, target, Number(BigInt.asIntN(32, value)));
    this.emit(0, 'r0', Number(BigInt.asIntN(32, value >> 32n)));
  }

  setMap(target: Register, fd: number): void {
    const code = BPF.BPF_LD | BPF.BPF_DW | BPF.BPF_IMM;
    const source = `r${BPF.BPF_PSEUDO_MAP_FD}` as const;
    this.instructions.push({ code, target, source, offset: 0, immediate: fd });
    this.emit(0, 'r0', 0);
  }

  load(target: Register, base: Register, offset: number, width: Width): void {
    this.emit(BPF.BPF_LDX | BPF.BPF_MEM | WIDTHS[width], target, base, offset);
  }

  store(base: Register, offset: number, width: Width, source: Operand): void {
    const family = typeof source === 'number' ? BPF.BPF_ST : BPF.BPF_STX;
    this.emit(family | BPF.BPF_MEM | WIDTHS[width], base, source, offset);
  }

  /** Adds to the 64 bits at `base`, safely from other CPUs. */
  addAtomically(base: Register, source: Register): void {
    this.emit(BPF.BPF_STX | BPF.BPF_XADD | BPF.BPF_DW, base, source);
  }

  call(helper: Helper): void {
    this.emit(BPF.BPF_JMP | BPF.BPF_CALL, 'r0', BPF[`BPF_FUNC_${helper}`]);
  }

  jump(to: Label): void {
    this.emit(BPF.BPF_JMP | BPF.BPF_JA, 'r0', 0, to);
  }

  jumpIf(left: Register, test: Test, right: Operand, to: Label): void {
    this.emit(BPF.BPF_JMP | TESTS[test] | modeOf(right), left, right, to);
  }

  /** Compares only the low 32 bits. */
  jumpIfInt(left: Register, test: Test, right: Operand, to: Label): void {
    this.emit(BPF.BPF_JMP32 | TESTS[test] | modeOf(right), left, right, to);
  }

  place(label: Label): void {
    label.index = this.instructions.length;
  }

  /** Writes `body`, which can jump to its own end. */
  block(body: (end: Label) => void): void {
    const end = {};
    body(end);
    this.place(end);
  }

  exit(): void {
    this.set('r0', '=', 0);
    this.emit(BPF.BPF_JMP | BPF.BPF_EXIT, 'r0', 0);
  }

  toBytes(): Buffer {
    const at = TRACE_STRUCTS['struct bpf_insn'];
    const bytes = Buffer.alloc(this.instructions.length * at.size);
    this.instructions.forEach(({ code, target, source, offset, immediate = 0 }, index) => {
      const start = index * at.size;
      const isNumber = typeof source === 'number';
      if (typeof offset !== 'number') {
        if (offset.index === undefined) throw new Error('a label of the BPF program has no place');
        offset = offset.index - index - 1;
      }
      bytes.writeUInt8(code, start + at.code);
      bytes.writeUInt8(numberOf(target) | (isNumber ? 0 : numberOf(source) << 4), start + 1);
      bytes.writeInt16LE(offset, start + at.off);
      bytes.writeInt32LE(isNumber ? source | 0 : immediate, start + at.imm);
    });
    return bytes;
  }
}
