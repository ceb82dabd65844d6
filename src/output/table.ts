import { cellOf, type Column } from './column';
import { cut, fold, type Look } from './look';

export interface TableStyle {
  bytes?: boolean;
  noHeadings?: boolean;
  /** Columns to drop, in this order, on a terminal that is too narrow. */
  dispensable?: string[];
}

const GAP = '  ';
/** The borders, and the space inside them. */
const FRAME_WIDTH = 4;
/** The widths down to which text reads well, and down to which it is narrowed at all. */
const COMFORTABLE = { ref: 32, other: 24 };
const NARROWEST = 12;
/** cli-table3 takes half a millisecond for a row. */
const MOST_FRAMED_ROWS = 200;

/** Narrows the widest columns, down to their floors, until the table fits. False if it cannot. */
function shrink(widths: number[], floors: number[], room: number): boolean {
  let excess = widths.reduce((total, width) => total + width + GAP.length, -GAP.length) - room;
  for (; excess > 0; excess--) {
    const spare = widths.map((width, at) => (width > (floors[at] ?? Infinity) ? width : 0));
    const widest = Math.max(...spare);
    if (widest === 0) return false;
    widths[spare.indexOf(widest)] = widest - 1;
  }
  return true;
}

/** Yields the lines. Without a terminal there is exactly one for each row. */
export function* tableLines<Row>(
  rows: Row[],
  columns: Column<Row>[],
  look: Look,
  style: TableStyle = {},
): Generator<string> {
  const onTerminal = look.width !== undefined;
  const cellStyle = { bytes: style.bytes, ages: onTerminal };
  const headings = columns.map(({ name, heading }) =>
    ((onTerminal && heading) || name).toUpperCase(),
  );
  const cells = columns.map((column) => rows.map((row) => cellOf(column, row, cellStyle)));
  const widths = cells.map((texts, at) =>
    texts.reduce(
      (most, text) => Math.max(most, look.measure(text)),
      style.noHeadings ? 0 : (headings[at]?.length ?? 0),
    ),
  );
  const alignRight = columns.map(({ type }) => type !== 'text' && (type !== 'time' || onTerminal));
  const frame =
    !style.noHeadings && rows.length > 0 && rows.length <= MOST_FRAMED_ROWS
      ? look.frame
      : undefined;
  const room = (look.width ?? Infinity) - (frame ? FRAME_WIDTH : 0);
  const floors = (ref: number, other: number) =>
    columns.map(({ fit, name }) => (!fit ? Infinity : name === 'ref' ? ref : other));
  const isComfortable = shrink(widths, floors(COMFORTABLE.ref, COMFORTABLE.other), room);
  const spare = isComfortable
    ? undefined
    : style.dispensable?.find((name) => columns.some((column) => column.name === name));
  if (spare) {
    yield* tableLines(
      rows,
      columns.filter(({ name }) => name !== spare),
      look,
      style,
    );
    return;
  }
  // Half of a ref looks like another ref, so refs give way last.
  const fits =
    shrink(widths, floors(COMFORTABLE.ref, NARROWEST), room) ||
    shrink(widths, floors(NARROWEST, NARROWEST), room);

  /** The cells of a row, each as the lines that it takes. */
  const fitted = (row: Row, index: number) =>
    columns.map(({ fit, tone }, at) => {
      const [text, width] = [cells[at]?.[index] ?? '', widths[at] ?? 0];
      const lines =
        !onTerminal || !fit
          ? [text]
          : fit === 'cut'
            ? [cut(text, width, look)]
            : fold(text, width, look);
      return lines.map((line) => look.paint(line, text === '-' ? 'faint' : tone?.(row)));
    });
  const boldHeadings = headings.map((heading) => look.paint(heading, 'strong'));
  if (frame && fits) {
    yield* frame(
      boldHeadings,
      rows.map((row, index) => fitted(row, index).map((lines) => lines.join('\n'))),
      alignRight,
    );
    return;
  }

  const join = (texts: string[]) =>
    texts
      .map((text, at) => {
        const isLast = at === texts.length - 1;
        const padding =
          isLast && !alignRight[at]
            ? ''
            : ' '.repeat(Math.max(0, (widths[at] ?? 0) - look.measure(text)));
        return alignRight[at] ? padding + text : text + padding;
      })
      .join(GAP);
  if (!style.noHeadings) yield join(boldHeadings);
  for (const [index, row] of rows.entries()) {
    const parts = fitted(row, index);
    for (let line = 0; parts.some((lines) => line < lines.length); line++)
      yield join(parts.map((lines) => lines[line] ?? ''));
  }
}
