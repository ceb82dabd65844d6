import { STDOUT } from '../base/stdio';
import { printable } from '../base/text';
import { dataOf, type Column } from './column';
import { toJson } from './json';
import { lookOf } from './look';
import { Printer } from './printer';
import { tableLines, type TableStyle } from './table';

export const FORMATS = ['table', 'json', 'jsonl', 'csv'] as const;
export type Format = (typeof FORMATS)[number];

/** A spreadsheet runs a cell that starts like a formula, also after a `;` that it splits at. */
function csvCell(text: string): string {
  const safe = printable(text).replace(/(^|;)(?= *[=+@-])/g, "$1'");
  return /[",; ]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function printCsv<Row>(out: Printer, rows: Row[], columns: Column<Row>[], style: TableStyle): void {
  if (!style.noHeadings) out.line(columns.map(({ name }) => name).join(','));
  for (const row of rows) {
    const values = columns.map((column) => dataOf(column, row));
    out.line(
      values
        .map((value) => (typeof value === 'string' ? csvCell(value) : String(value ?? '')))
        .join(','),
    );
  }
}

function printJson<Row>(out: Printer, rows: Row[], columns: Column<Row>[], asArray: boolean): void {
  const fields = columns.map((column, at) => ({
    column,
    label: `${at ? ',' : '{'}${toJson(column.name)}:`,
  }));
  if (asArray) out.text(rows.length > 0 ? '[\n' : '[');
  let left = rows.length;
  for (const row of rows) {
    for (const { column, label } of fields) {
      const value = dataOf(column, row);
      out.text(label);
      if (typeof value === 'number') out.integer(value);
      else if (typeof value !== 'string' || !out.tryQuoted(value)) out.text(toJson(value));
    }
    out.text(asArray && --left > 0 ? '},\n' : '}\n');
  }
  if (asArray) out.line(']');
}

export function printLines(lines: Iterable<string>, fd = STDOUT): void {
  const out = new Printer(fd);
  for (const line of lines) out.line(line);
  out.flush();
}

export async function printRows<Row>(
  rows: Row[],
  columns: Column<Row>[],
  format: Format,
  style: TableStyle = {},
  fd = STDOUT,
): Promise<void> {
  if (format === 'table') {
    printLines(tableLines(rows, columns, await lookOf(fd), style), fd);
    return;
  }
  const out = new Printer(fd);
  if (format === 'csv') printCsv(out, rows, columns, style);
  else printJson(out, rows, columns, format === 'json');
  out.flush();
}
