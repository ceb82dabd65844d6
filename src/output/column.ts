// A column is declared once, and every format reads the same declaration.
import { formatDuration, formatSize, isoTime } from '../base/format';
import type { Integer } from '../base/numbers';
import { printable } from '../base/text';
import type { Tone } from './appearance';
import type { Json } from './json';

/** `undefined` is "does not apply". A time is seconds since 1970, and 0 is "never". */
export type Value = string | Integer | boolean | undefined;

export interface Column<Row> {
  /** Its name in JSON, CSV and `-o`. */
  name: string;
  help?: string;
  type: 'text' | 'number' | 'size' | 'time';
  get: (row: Row) => Value;
  /** For JSON, where that has more structure than a cell. */
  data?: (row: Row) => Json;
  /** A shorter heading for a terminal. */
  heading?: string;
  /**
   * What to do on a terminal that is too narrow. By default the column keeps its width. `whole` is
   * for what is copied: a cell that is far longer than the others gets a line of its own.
   */
  fit?: 'wrap' | 'cut' | 'whole' | ((cells: string[], width: number) => string[]);
  tone?: (row: Row) => Tone | undefined;
}

/** Hands each row to `visit`. */
export type Source<Row> = (visit: (row: Row) => void) => void;

/** As JSON and CSV give it. */
export function dataOf<Row>(column: Column<Row>, row: Row): Json {
  if (column.data) return column.data(row);
  const value = column.get(row);
  if (column.type === 'time') return value ? isoTime(Number(value)) : null;
  return value ?? null;
}

export function recordOf<Row>(columns: Column<Row>[], row: Row): Record<string, Json> {
  return Object.fromEntries(columns.map((column) => [column.name, dataOf(column, row)]));
}

/** The columns for which some row has a value. */
export const withValues = <Row>(columns: Column<Row>[], rows: Row[]) =>
  columns.filter(({ get }) => rows.some((row) => get(row) !== undefined));

export interface CellStyle {
  /** Sizes as plain numbers. */
  bytes?: boolean;
  /** Times as how long ago they were. */
  ages?: boolean;
}

/** As a table gives it: one line that cannot act on a terminal. */
export function cellOf<Row>(column: Column<Row>, row: Row, style: CellStyle): string {
  return textOfValue(column, column.get(row), style);
}

export function textOfValue<Row>(column: Column<Row>, value: Value, style: CellStyle): string {
  const { bytes, ages } = style;
  if (value === undefined || value === '') return '-';
  if (typeof value === 'string') return printable(value);
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (column.type === 'size' && !bytes) return formatSize(value);
  if (column.type !== 'time') return String(value);
  if (!value) return '-';
  return ages ? formatDuration(Date.now() - Number(value) * 1000) : isoTime(Number(value));
}
