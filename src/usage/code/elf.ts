// The symbols of an ELF file, found as the dynamic loader finds them. The file may be anything, so
// every size in it is checked, and what makes no sense gives no symbols.

/** Gives fewer bytes than `length` at the end of the file. */
export type ReadAt = (offset: number, length: number) => Buffer;

export interface Symbols {
  /** Functions that it calls in a library, or that were linked into a static program. */
  imported: Set<string>;
  exported: Set<string>;
}

/** Ten times the tables of LLVM, which are about the largest. */
const LARGEST_TABLE = 64 * 1024 * 1024;
const MOST_HEADER_BYTES = 64 * 1024;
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

  bytes({ offset, length }: Span, most = LARGEST_TABLE): Buffer {
    const isSane = Number.isSafeInteger(offset) && offset >= 0 && length > 0;
    return isSane ? this.read(offset, Math.min(length, most)) : Buffer.alloc(0);
  }

  private entries(span: Span, size: number): Buffer[] {
    const table = this.bytes(span, MOST_HEADER_BYTES);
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
function positionsOf(wanted: string[], names: Buffer): Map<number, string> {
  const positions = new Map<number, string>();
  const text = names.toString('latin1');
  for (const match of text.matchAll(new RegExp(`(${wanted.join('|')})\\0`, 'g'))) {
    // A damaged table could repeat a name millions of times.
    if (positions.set(match.index, match[1] ?? '').size > 10_000) break;
  }
  return positions;
}

/** Which of `wanted` the file imports and exports. */
export function findSymbols(read: ReadAt, wanted: string[]): Symbols {
  const found: Symbols = { imported: new Set(), exported: new Set() };
  const header = read(0, 64);
  if (header.length < 64 || header.readUInt32LE() !== MAGIC) return found;
  const file = new ElfFile(header, read);
  const tags = file.dynamic();
  // The linker puts into a static program only the functions that it calls.
  const isStatic = !tags.has(DT.NEEDED) && !tags.has(DT.SONAME);
  const [symbols, names] = (isStatic && file.staticTables()) || file.dynamicTables(tags) || [];
  const positions = names && positionsOf(wanted, file.bytes(names));
  if (!symbols || !positions?.size) return found;

  const table = file.bytes(symbols);
  const { size, section } = file.layout.symbol;
  for (let at = 0; at + size <= table.length; at += size) {
    const name = positions.get(table.readUInt32LE(at));
    if (!name) continue;
    const isDefined = table.readUInt16LE(at + section) !== 0;
    if (isDefined) found.exported.add(name);
    if (!isDefined || isStatic) found.imported.add(name);
  }
  return found;
}
