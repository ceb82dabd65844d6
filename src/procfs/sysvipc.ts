// /proc/sysvipc/{msg,sem,shm}: a header, then a row of numbers for each object. There can be tens
// of thousands of rows, so they are scanned as bytes, without a string for each field.
import { openSync, readSync } from 'node:fs';
import { Failure, tolerate } from '../base/errors';
import { withDescriptor } from '../base/files';
import type { Integer } from '../base/numbers';
import type { Kind, SysvObjects } from '../base/objects';
import { expectLongWork } from '../libc/runtime';

export interface Visitor<K extends Kind> {
  object(object: SysvObjects[K]): void;
  /** Gets the text of a row that made no sense. */
  unreadable(row: string): void;
}

const NEWLINE = 10;
const SPACE = 32;
const MINUS = 45;
const ZERO = 48;
const CHUNK = 64 * 1024;
/** The kernel gives a page at a time, so this is a few hundred rows. */
const MANY_READS = 8;
const LONG_TABLE = 32 * 1024;
/** An id is its slot in the kernel's table, plus a multiple of this. */
const SLOTS = 32768;
/** Of ordinary pages, on arm64 and POWER. */
const LARGEST_PAGE = 64 * 1024;

/** The current row. Columns are found by name, as kernels differ in which they have. */
class Row {
  private readonly cells: Float64Array;
  private readonly octalColumn: number;
  private start = 0;
  private end = 0;

  constructor(
    private readonly data: Buffer,
    private readonly header: string[],
  ) {
    this.cells = new Float64Array(header.length);
    this.octalColumn = this.column('perms');
  }

  column(name: string): number {
    const index = this.header.indexOf(name);
    if (index < 0) throw new Failure(`cannot read /proc/sysvipc: it has no '${name}' column`);
    return index;
  }

  optionalColumn(name: string): number | undefined {
    return this.header.includes(name) ? this.column(name) : undefined;
  }

  /** Where the line after this one starts. */
  get next(): number {
    return this.end + 1;
  }

  /** Reads the whole line at `start`, and says whether it held a number for each column. */
  read(start: number): boolean {
    const { data, cells, octalColumn } = this;
    let at = (this.start = start);
    let count = 0;
    let byte = data[at] ?? NEWLINE;
    for (;;) {
      while (byte === SPACE) byte = data[++at] ?? NEWLINE;
      if (byte === NEWLINE) break;
      const negative = byte === MINUS;
      if (negative) byte = data[++at] ?? NEWLINE;
      const radix = count === octalColumn ? 8 : 10;
      const first = at;
      let value = 0;
      while (byte >= ZERO && byte < ZERO + radix) {
        value = value * radix + (byte - ZERO);
        byte = data[++at] ?? NEWLINE;
      }
      if (at === first || (byte !== SPACE && byte !== NEWLINE)) {
        this.end = data.indexOf(NEWLINE, at);
        return false;
      }
      cells[count++] = negative ? -value : value;
    }
    this.end = at;
    return count === cells.length;
  }

  text(): string {
    return this.data.toString('latin1', this.start, this.end).trim();
  }

  number(column: number): number {
    const value = this.cells[column] ?? 0;
    // As a small integer V8 stores it in the record, where a float would be boxed.
    return (value | 0) === value ? value | 0 : value;
  }

  /** Segment sizes can exceed 2^53. */
  exact(column: number): Integer {
    const value = this.number(column);
    return Number.isSafeInteger(value) ? value : BigInt(this.text().split(/ +/)[column] ?? 0);
  }
}

function columns<Name extends string>(row: Row, ...names: Name[]) {
  const all = ['key', 'perms', 'uid', 'gid', 'cuid', 'cgid', 'ctime', ...names] as const;
  const entries = all.map((name) => [name, row.column(name)]);
  return Object.fromEntries(entries) as Record<(typeof all)[number], number>;
}

/**
 * From Linux 6.7, the `rss` of a huge-page segment is too large by the number of pages in a huge
 * page. A true one is above the size only by the rest of its last page.
 */
function believable(resident: Integer, size: Integer): Integer {
  return Number(resident) - Number(size) < LARGEST_PAGE ? resident : size;
}

// Each record is one literal, shared fields included: spreading them in is several times slower.
const READERS: { [K in Kind]: (row: Row) => () => SysvObjects[K] } = {
  msg(row) {
    const at = columns(row, 'msqid', 'cbytes', 'qnum', 'lspid', 'lrpid', 'stime', 'rtime');
    return () => ({
      family: 'sysv',
      kind: 'msg',
      id: row.number(at.msqid),
      key: row.number(at.key) >>> 0,
      uid: row.number(at.uid),
      gid: row.number(at.gid),
      cuid: row.number(at.cuid),
      cgid: row.number(at.cgid),
      mode: row.number(at.perms),
      changed: row.number(at.ctime),
      bytes: row.exact(at.cbytes),
      messages: row.number(at.qnum),
      sendPid: row.number(at.lspid),
      receivePid: row.number(at.lrpid),
      lastSent: row.number(at.stime),
      lastReceived: row.number(at.rtime),
    });
  },
  sem(row) {
    const at = columns(row, 'semid', 'nsems', 'otime');
    return () => ({
      family: 'sysv',
      kind: 'sem',
      id: row.number(at.semid),
      key: row.number(at.key) >>> 0,
      uid: row.number(at.uid),
      gid: row.number(at.gid),
      cuid: row.number(at.cuid),
      cgid: row.number(at.cgid),
      mode: row.number(at.perms),
      changed: row.number(at.ctime),
      nsems: row.number(at.nsems),
      lastOp: row.number(at.otime),
    });
  },
  shm(row) {
    const at = columns(row, 'shmid', 'size', 'cpid', 'lpid', 'nattch', 'atime', 'dtime');
    const rss = row.optionalColumn('rss');
    const swap = row.optionalColumn('swap');
    return () => ({
      family: 'sysv',
      kind: 'shm',
      id: row.number(at.shmid),
      key: row.number(at.key) >>> 0,
      uid: row.number(at.uid),
      gid: row.number(at.gid),
      cuid: row.number(at.cuid),
      cgid: row.number(at.cgid),
      mode: row.number(at.perms),
      changed: row.number(at.ctime),
      bytes: row.exact(at.size),
      attached: row.number(at.nattch),
      creatorPid: row.number(at.cpid),
      lastPid: row.number(at.lpid),
      lastAttached: row.number(at.atime),
      lastDetached: row.number(at.dtime),
      resident: rss === undefined ? undefined : believable(row.exact(rss), row.exact(at.size)),
      swapped: swap === undefined ? undefined : row.exact(swap),
    });
  },
};

/** Takes the header line, and gives a parser for the whole lines between two offsets of `data`. */
function rowParser<K extends Kind>(kind: K, data: Buffer, header: string, visitor: Visitor<K>) {
  const row = new Row(data, header.trim().split(/ +/));
  const toRecord = READERS[kind](row);
  // The kernel can repeat a row when the table changes between two reads.
  const lastInSlot = new Int32Array(SLOTS);
  return (from: number, to: number) => {
    for (let at = from; at < to; at = row.next) {
      if (row.read(at)) {
        const object = toRecord();
        if (lastInSlot[object.id % SLOTS] !== ~object.id) visitor.object(object);
        lastInSlot[object.id % SLOTS] = ~object.id;
      } else if (row.text()) {
        visitor.unreadable(row.text());
      }
    }
  };
}

/** `read` fills the buffer from an offset, and gives the number of bytes: 0 at the end. */
export function parseSysvipc<K extends Kind>(
  kind: K,
  read: (buffer: Buffer, offset: number) => number,
  visitor: Visitor<K>,
): void {
  const data = Buffer.allocUnsafeSlow(CHUNK);
  let parseRows: ReturnType<typeof rowParser> | undefined;
  let length = 0;
  for (let count; length < CHUNK && (count = read(data, length)) > 0;) {
    length += count;
    const whole = data.lastIndexOf(NEWLINE, length - 1) + 1;
    if (whole === 0) continue;
    const from = parseRows ? 0 : data.indexOf(NEWLINE);
    parseRows ??= rowParser(kind, data, data.toString('latin1', 0, from), visitor);
    parseRows(from, whole);
    data.copyWithin(0, whole, length);
    length -= whole;
  }
  if (!parseRows) throw new Failure(`cannot read /proc/sysvipc/${kind}: it has no header`);
  // A last line without its newline may have been cut in the middle of a number.
  if (length > 0) visitor.unreadable(data.toString('latin1', 0, length));
}

/** Whether it has more than a few hundred rows. */
export function isLongTable(kind: Kind): boolean {
  const readsFar = (fd: number) => readSync(fd, Buffer.allocUnsafe(1), 0, 1, LONG_TABLE) > 0;
  return tolerate(() => withDescriptor(openSync(`/proc/sysvipc/${kind}`, 'r'), readsFar)) ?? false;
}

/** False if there is no such file for us. */
export function readSysvipc<K extends Kind>(kind: K, visitor: Visitor<K>): boolean {
  const fd = tolerate(() => openSync(`/proc/sysvipc/${kind}`, 'r'), 'ENOENT', 'EACCES');
  if (fd === undefined) return false;
  let reads = 0;
  const read = (buffer: Buffer, offset: number) => {
    if (++reads === MANY_READS) expectLongWork();
    return readSync(fd, buffer, offset, buffer.length - offset, null);
  };
  withDescriptor(fd, () => parseSysvipc(kind, read, visitor));
  return true;
}
