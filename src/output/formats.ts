import { STDOUT } from '../base/stdio';
import { printable } from '../base/text';
import { appearanceOf, PLAIN } from './appearance';
import { dataOf, type Column, type Source } from './column';
import { toJson } from './json';
import { printJsonRows } from './json-rows';
import { Printer } from './printer';
import { printPlainTable, tableLines, type TableStyle } from './table';

export const FORMATS = ['table', 'json', 'jsonl', 'csv'] as const;
export type Format = (typeof FORMATS)[number];

/** A spreadsheet runs a cell that starts like a formula, also after a `;` that it splits at. */
function csvCell(text: string): string {
  const safe = printable(text).replace(/(^|;)(?= *[=+@-])/g, "$1'");
  return /[",; ]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function printCsv<Row>(
  out: Printer,
  rows: Source<Row>,
  columns: Column<Row>[],
  style: TableStyle,
): void {
  if (!style.noHeadings) out.line(columns.map(({ name }) => name).join(','));
  rows((row) => {
    const values = columns.map((column) => dataOf(column, row));
    out.line(
      values
        .map((value) =>
          typeof value === 'string' ? csvCell(value) : value === null ? '' : toJson(value),
        )
        .join(','),
    );
  });
}

export function printLines(lines: Iterable<string>, fd = STDOUT): void {
  const out = new Printer(fd);
  for (const line of lines) out.line(line);
  out.flush();
}

/** Prints each row as it comes, which a table cannot do. */
export function streamRows<Row>(
  rows: Source<Row>,
  columns: Column<Row>[],
  format: Exclude<Format, 'table'>,
  style: TableStyle = {},
  fd = STDOUT,
): void {
  const out = new Printer(fd);
  if (format === 'csv') printCsv(out, rows, columns, style);
  else printJsonRows(out, rows, columns, format === 'json');
  out.flush();
}

export async function printRows<Row>(
  rows: Row[],
  columns: Column<Row>[],
  format: Format,
  style: TableStyle = {},
  fd = STDOUT,
): Promise<void> {
  if (format !== 'table') {
    streamRows((visit) => rows.forEach(visit), columns, format, style, fd);
    return;
  }
  const appearance = await appearanceOf(fd);
  if (appearance === PLAIN) {
    const out = new Printer(fd);
    printPlainTable(out, rows, columns, style);
    out.flush();
  } else {
    printLines(tableLines(rows, columns, appearance, style), fd);
  }
}
