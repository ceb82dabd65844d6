import { STDOUT } from '../base/stdio';
import { printable } from '../base/text';
import { appearanceOf } from './appearance';
import { dataOf, type Column } from './column';
import { toJson, type Json } from './json';
import { LONGEST_PHRASE, Phrase, Printer } from './printer';
import { tableLines, type TableStyle } from './table';

export const FORMATS = ['table', 'json', 'jsonl', 'csv'] as const;
export type Format = (typeof FORMATS)[number];

const REPEATS_WORTH_KEEPING = 30;

/** Hands each row to `visit`. */
export type Source<Row> = (visit: (row: Row) => void) => void;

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

/** Prints one field of each record. Owners, modes and times tend to repeat, and are then copied. */
class JsonField {
  private readonly label: Phrase;
  private last: Json | undefined;
  private repeats = 0;
  private repeated: Phrase | undefined;

  constructor(private readonly labelText: string) {
    this.label = new Phrase(labelText);
  }

  print(out: Printer, value: Json): void {
    if (value !== this.last) {
      this.last = value;
      this.repeats = 0;
      this.repeated = undefined;
    } else if (++this.repeats === REPEATS_WORTH_KEEPING) {
      const text = this.labelText + toJson(value);
      if (text.length <= LONGEST_PHRASE) this.repeated = new Phrase(text);
    }
    out.phrase(this.repeated ?? this.label);
    if (this.repeated) return;
    if (typeof value === 'number') out.integer(value);
    else if (typeof value !== 'string' || !out.tryQuoted(value)) out.text(toJson(value));
  }
}

function printJson<Row>(
  out: Printer,
  rows: Source<Row>,
  columns: Column<Row>[],
  asArray: boolean,
): void {
  const fields = columns.map((column, at) => ({
    column,
    field: new JsonField(`${at ? ',' : '{'}${toJson(column.name)}:`),
  }));
  let count = 0;
  rows((row) => {
    if (asArray) out.text(count++ > 0 ? ',\n' : '[\n');
    for (const { column, field } of fields) field.print(out, dataOf(column, row));
    out.text(asArray ? '}' : '}\n');
  });
  if (asArray) out.line(count > 0 ? '\n]' : '[]');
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
  else printJson(out, rows, columns, format === 'json');
  out.flush();
}

export async function printRows<Row>(
  rows: Row[],
  columns: Column<Row>[],
  format: Format,
  style: TableStyle = {},
  fd = STDOUT,
): Promise<void> {
  if (format === 'table') printLines(tableLines(rows, columns, await appearanceOf(fd), style), fd);
  else streamRows((visit) => rows.forEach(visit), columns, format, style, fd);
}
