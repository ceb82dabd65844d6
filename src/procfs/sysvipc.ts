// /proc/sysvipc/{msg,sem,shm}: a header, then a row of numbers for each object. There can be tens
// of thousands of rows, so they are scanned as bytes, without a string for each field.
import { Failure } from '../base/errors';
import { readBytes } from '../base/files';
import type { Integer } from '../base/numbers';
import type { Kind, SysvObjects } from '../base/objects';

export interface Table<K extends Kind> {
  objects: SysvObjects[K][];
  /** The text of each row that made no sense. */
  unreadable: string[];
}

const NEWLINE = 10;
const SPACE = 32;
const MINUS = 45;
const ZERO = 48;

/** The current row. Columns are found by name, as kernels differ in which they have. */
class Row {
  private readonly cells: Float64Array;
  private readonly octalColumn: number;
  start = 0;
  end: number;

  constructor(
    private readonly data: Buffer,
    private readonly header: string[],
    headerEnd: number,
  ) {
    this.cells = new Float64Array(header.length);
    this.octalColumn = this.column('perms');
    this.end = headerEnd;
  }

  column(name: string): number {
    const index = this.header.indexOf(name);
    if (index < 0) throw new Failure(`cannot read /proc/sysvipc: it has no '${name}' column`);
    return index;
  }

  optionalColumn(name: string): number | undefined {
    return this.header.includes(name) ? this.column(name) : undefined;
  }

  /** Moves to the next line, and says whether it held a number for each column. */
  next(): boolean {
    const { data, cells, octalColumn } = this;
    let at = (this.start = this.end + 1);
    let count = 0;
    let byte = data[at] ?? NEWLINE;
    for (;;) {
      while (byte === SPACE) byte = data[++at] ?? NEWLINE;
      const negative = byte === MINUS;
      if (negative) byte = data[++at] ?? NEWLINE;
      const radix = count === octalColumn ? 8 : 10;
      const first = at;
      let value = 0;
      while (byte >= ZERO && byte < ZERO + radix) {
        value = value * radix + (byte - ZERO);
        byte = data[++at] ?? NEWLINE;
      }
      if (at === first || byte > SPACE) {
        if (negative || at > first) count = -1;
        break;
      }
      cells[count++] = negative ? -value : value;
    }
    this.end = byte === NEWLINE ? at : data.indexOf(NEWLINE, at);
    if (this.end < 0) this.end = data.length;
    // A last line without its newline may have been cut in the middle of a number.
    return byte === NEWLINE && at < data.length && count === cells.length;
  }

  text(): string {
    return this.data.toString('latin1', this.start, this.end).trim();
  }

  number(column: number): number {
    return this.cells[column] ?? 0;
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
      resident: rss === undefined ? undefined : row.exact(rss),
      swapped: swap === undefined ? undefined : row.exact(swap),
    });
  },
};

export function parseSysvipc<K extends Kind>(kind: K, data: Buffer): Table<K> {
  const headerEnd = data.includes(NEWLINE) ? data.indexOf(NEWLINE) : data.length;
  const row = new Row(data, data.toString('latin1', 0, headerEnd).trim().split(/ +/), headerEnd);
  const read = READERS[kind](row);
  const table: Table<K> = { objects: [], unreadable: [] };
  // The kernel can repeat a row when the table changes between two reads.
  const seen = new Set<number>();
  while (row.end + 1 < data.length) {
    if (row.next()) {
      const object = read();
      if (seen.size < seen.add(object.id).size) table.objects.push(object);
    } else if (row.text()) {
      table.unreadable.push(row.text());
    }
  }
  return table;
}

export function readSysvipc<K extends Kind>(kind: K): Table<K> {
  return parseSysvipc(kind, readBytes(`/proc/sysvipc/${kind}`));
}
