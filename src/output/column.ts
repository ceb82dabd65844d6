// A column is declared once, and every format reads the same declaration.
import type { Integer } from '../base/numbers';
import { printable } from '../base/text';
import { formatDuration, formatSize } from '../base/units';
import type { Json } from './json';
import type { Tone } from './look';

/** `undefined` is "does not apply". A time is seconds since 1970, and 0 is "never". */
export type Value = string | Integer | boolean | undefined;

export interface Column<Row> {
  /** Its name in JSON, CSV and `-o`. */
  name: string;
  help?: string;
  type: 'text' | 'number' | 'size' | 'time';
  get: (row: Row) => Value;
  /** A shorter heading for a terminal. */
  heading?: string;
  /** What to do on a terminal that is too narrow. By default the column keeps its width. */
  fit?: 'wrap' | 'cut';
  tone?: (row: Row) => Tone | undefined;
}

let lastSecond = NaN;
let lastText = '';

/** Neighbouring rows often share a second, and formatting a date is slow. */
export function isoTime(seconds: number): string {
  const second = Math.floor(seconds);
  if (second !== lastSecond) {
    // A file's times can be anything, far beyond what a Date holds.
    lastText = new Date(Math.min(Math.max(second, 0), 253402300799) * 1000)
      .toISOString()
      .replace('.000', '');
    lastSecond = second;
  }
  return lastText;
}

/** As JSON and CSV give it. */
export function dataOf<Row>(column: Column<Row>, row: Row): Exclude<Value, undefined> | null {
  const value = column.get(row);
  if (column.type === 'time') return value ? isoTime(Number(value)) : null;
  return value ?? null;
}

export function recordOf<Row>(columns: Column<Row>[], row: Row): Record<string, Json> {
  return Object.fromEntries(columns.map((column) => [column.name, dataOf(column, row)]));
}

export interface CellStyle {
  /** Sizes as plain numbers. */
  bytes?: boolean;
  /** Times as how long ago they were. */
  ages?: boolean;
}

/** As a table gives it: one line that cannot act on a terminal. */
export function cellOf<Row>(column: Column<Row>, row: Row, { bytes, ages }: CellStyle): string {
  const value = column.get(row);
  if (value === undefined || value === '') return '-';
  if (typeof value === 'string') return printable(value);
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (column.type === 'size' && !bytes) return formatSize(value);
  if (column.type !== 'time') return String(value);
  if (!value) return '-';
  return ages ? formatDuration(Date.now() - Number(value) * 1000) : isoTime(Number(value));
}
