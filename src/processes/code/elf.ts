// The symbols of an ELF file, found as the dynamic loader finds them. The file may be anything, so
// every size in it is checked, and what makes no sense gives no symbols.

/** Fills `into`, and gives the number of bytes, which is smaller at the end of the file. */
export type ReadAt = (into: Buffer, offset: number) => number;

export interface Symbols {
  /** Functions that it calls in a library, or that were linked into a static program. */
  imported: Set<string>;
  exported: Set<string>;
}

/** Ten times the tables of LLVM, which are about the largest. */
const LARGEST_TABLE = 64 * 1024 * 1024;
const MOST_HEADER_BYTES = 64 * 1024;
/** Whole symbols of either size. Reusing it is several times faster than holding a table whole. */
const PIECE = Buffer.allocUnsafeSlow(48 * 1024);
const MAGIC = 0x464c457f;
const [PT_LOAD, PT_DYNAMIC, SHT_SYMTAB] = [1, 2, 2];
const DT = { NEEDED: 1, STRTAB: 5, SYMTAB: 6, STRSZ: 10, SONAME: 14 };
/** HASH, STRTAB, RELA, REL, JMPREL, GNU_HASH, VERSYM, VERDEF and VERNEED: what can follow SYMTAB. */
const OTHER_TABLES = [4, 5, 7, 17, 23, 0x6ffffef5, 0x6ffffff0, 0x6ffffffc, 0x6ffffffe];

const LAYOUTS = {
  32: {
    header: { programs: 28, sections: 32, programCount: 44, sectionCount: 48 },
    program: { size: 32, offset: 4, address: 8, length: 16 },
    section: { size: 40, offset: 16, length: 20, link: 24 },
    symbol: { size: 16, section: 14 },
    wordSize: 4,
  },
  64: {
    header: { programs: 32, sections: 40, programCount: 56, sectionCount: 60 },
    program: { size: 56, offset: 8, address: 16, length: 32 },
    section: { size: 64, offset: 24, length: 32, link: 40 },
    symbol: { size: 24, section: 6 },
    wordSize: 8,
  },
};

interface Span {
  offset: number;
  length: number;
}

const isOffset = (offset: number) => offset >= 0 && Number.isSafeInteger(offset + LARGEST_TABLE);

function bytesAt(read: ReadAt, offset: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, read(bytes, offset));
}

class ElfFile {
  readonly layout: (typeof LAYOUTS)[32];

  constructor(
    private readonly header: Buffer,
    private readonly read: ReadAt,
  ) {
    this.layout = LAYOUTS[header[4] === 1 ? 32 : 64];
  }

  private word(bytes: Buffer, at: number): number {
    return this.layout.wordSize === 4 ? bytes.readUInt32LE(at) : Number(bytes.readBigUInt64LE(at));
  }

  /** Each piece starts with the last `overlap` bytes of the one before, and replaces it. */
  *pieces({ offset, length }: Span, overlap = 0): Generator<[start: number, bytes: Buffer]> {
    if (!isOffset(offset)) return;
    const end = Math.min(length, LARGEST_TABLE);
    for (let start = 0; start < end; start += PIECE.length - overlap) {
      const count = this.read(PIECE.subarray(0, end - start), offset + start);
      yield [start, PIECE.subarray(0, count)];
      if (count < PIECE.length) return;
    }
  }

  private entries({ offset, length }: Span, size: number): Buffer[] {
    if (!isOffset(offset)) return [];
    const table = bytesAt(this.read, offset, Math.min(length, MOST_HEADER_BYTES));
    return Array.from({ length: Math.floor(table.length / size) }, (_, index) =>
      table.subarray(index * size),
    );
  }

  private headers(offsetAt: number, countAt: number, size: number): Buffer[] {
    const length = this.header.readUInt16LE(countAt) * size;
    return this.entries({ offset: this.word(this.header, offsetAt), length }, size);
  }

  private segments(type: number) {
    const { header, program } = this.layout;
    return this.headers(header.programs, header.programCount, program.size)
      .filter((entry) => entry.readUInt32LE() === type)
      .map((entry) => ({
        offset: this.word(entry, program.offset),
        address: this.word(entry, program.address),
        length: this.word(entry, program.length),
      }));
  }

  /** The values of the dynamic section, by tag. */
  dynamic(): Map<number, number> {
    const { wordSize } = this.layout;
    const [segment] = this.segments(PT_DYNAMIC);
    const tags = new Map<number, number>();
    for (const entry of segment ? this.entries(segment, 2 * wordSize) : []) {
      if (this.word(entry, 0) === 0) break;
      tags.set(this.word(entry, 0), this.word(entry, wordSize));
    }
    return tags;
  }

  /** Nothing gives the number of dynamic symbols, so they reach to whatever comes next. */
  dynamicTables(tags: Map<number, number>): [symbols: Span, names: Span] | undefined {
    const loads = this.segments(PT_LOAD);
    const spanOf = (address = -1, length: number): Span | undefined => {
      const load = loads.find((at) => at.address <= address && address < at.address + at.length);
      if (!load) return undefined;
      const skip = address - load.address;
      return { offset: load.offset + skip, length: Math.min(length, load.length - skip) };
    };
    const start = tags.get(DT.SYMTAB) ?? -1;
    const later = OTHER_TABLES.map((tag) => tags.get(tag) ?? -1).filter((at) => at > start);
    const symbols = spanOf(start, Math.min(...later) - start);
    const names = spanOf(tags.get(DT.STRTAB), tags.get(DT.STRSZ) ?? 0);
    return symbols && names && [symbols, names];
  }

  /** Those that `strip` removes. */
  staticTables(): [symbols: Span, names: Span] | undefined {
    const { header, section } = this.layout;
    const sections = this.headers(header.sections, header.sectionCount, section.size);
    const symbols = sections.find((entry) => entry.readUInt32LE(4) === SHT_SYMTAB);
    const names = symbols && sections[symbols.readUInt32LE(section.link)];
    const spanOf = (entry: Buffer) => ({
      offset: this.word(entry, section.offset),
      length: this.word(entry, section.length),
    });
    return names && [spanOf(symbols), spanOf(names)];
  }
}

/** Where each of `wanted` stands in a table of names. One name can be the tail of another. */
function positionsOf(wanted: string[], file: ElfFile, names: Span): Map<number, string> {
  const positions = new Map<number, string>();
  const pattern = new RegExp(`(${wanted.join('|')})\\0`, 'g');
  const longest = Math.max(...wanted.map((name) => name.length));
  for (const [start, bytes] of file.pieces(names, longest)) {
    for (const match of bytes.toString('latin1').matchAll(pattern)) {
      // A damaged table could repeat a name millions of times.
      if (positions.set(start + match.index, match[1] ?? '').size > 10_000) return positions;
    }
  }
  return positions;
}

/** Which of `wanted` the file imports and exports. */
export function findSymbols(read: ReadAt, wanted: string[]): Symbols {
  const found: Symbols = { imported: new Set(), exported: new Set() };
  const header = bytesAt(read, 0, 64);
  if (header.length < 64 || header.readUInt32LE() !== MAGIC) return found;
  const file = new ElfFile(header, read);
  const tags = file.dynamic();
  // The linker puts into a static program only the functions that it calls.
  const isStatic = !tags.has(DT.NEEDED) && !tags.has(DT.SONAME);
  const [symbols, names] = (isStatic && file.staticTables()) || file.dynamicTables(tags) || [];
  const positions = names && positionsOf(wanted, file, names);
  if (!symbols || !positions?.size) return found;

  const { size, section } = file.layout.symbol;
  const table = new DataView(PIECE.buffer);
  for (const [, { length }] of file.pieces(symbols)) {
    for (let at = 0; at + size <= length; at += size) {
      const name = positions.get(table.getUint32(at, true));
      if (!name) continue;
      const isDefined = table.getUint16(at + section, true) !== 0;
      if (isDefined) found.exported.add(name);
      if (!isDefined || isStatic) found.imported.add(name);
    }
  }
  return found;
}
