import { cellOf, type Column } from './column';
import { cut, fold, type Look } from './appearance';

export interface TableStyle {
  bytes?: boolean;
  noHeadings?: boolean;
  /** Columns to drop, in this order, on a terminal that is too narrow. */
  dispensable?: string[];
}

interface Laid<Row> {
  column: Column<Row>;
  heading: string;
  /** One for each row. */
  cells: string[];
  width: number;
  alignRight: boolean;
}

const GAP = '  ';
/** The borders, and the space inside them. */
const FRAME_WIDTH = 4;
/** The widths down to which text reads well, and down to which it is narrowed at all. */
const COMFORTABLE = { ref: 32, other: 24 };
const NARROWEST = 12;
/** cli-table3 takes half a millisecond for a row. */
const MOST_FRAMED_ROWS = 200;

function layOut<Row>(column: Column<Row>, rows: Row[], look: Look, style: TableStyle): Laid<Row> {
  const onTerminal = look.width !== undefined;
  const cellStyle = { bytes: style.bytes, ages: onTerminal };
  const heading = ((onTerminal && column.heading) || column.name).toUpperCase();
  const cells = rows.map((row) => cellOf(column, row, cellStyle));
  const width = cells.reduce(
    (most, cell) => Math.max(most, look.measure(cell)),
    style.noHeadings ? 0 : heading.length,
  );
  return {
    column,
    heading,
    cells,
    width,
    alignRight: column.type !== 'text' && (column.type !== 'time' || onTerminal),
  };
}

/** Narrows the widest columns, down to their floors, until the table fits. False if it cannot. */
function shrink<Row>(laid: Laid<Row>[], room: number, refFloor: number, floor: number): boolean {
  let excess = laid.reduce((total, { width }) => total + width + GAP.length, -GAP.length) - room;
  for (; excess > 0; excess--) {
    const [widest] = laid
      .filter(
        ({ column, width }) => column.fit && width > (column.name === 'ref' ? refFloor : floor),
      )
      .sort((a, b) => b.width - a.width);
    if (!widest) return false;
    widest.width--;
  }
  return true;
}

/** Drops and narrows columns to suit `room`. */
function fitInto<Row>(
  laid: Laid<Row>[],
  room: number,
  dispensable: string[],
): { laid: Laid<Row>[]; fits: boolean } {
  const trial = laid.map((each) => ({ ...each }));
  const [spare, ...rest] = dispensable;
  if (shrink(trial, room, COMFORTABLE.ref, COMFORTABLE.other)) return { laid: trial, fits: true };
  if (spare)
    return fitInto(
      laid.filter(({ column }) => column.name !== spare),
      room,
      rest,
    );
  // Half of a ref looks like another ref, so refs give way last.
  return {
    laid: trial,
    fits:
      shrink(trial, room, COMFORTABLE.ref, NARROWEST) || shrink(trial, room, NARROWEST, NARROWEST),
  };
}

function joinCells<Row>(
  laid: Laid<Row>[],
  textOf: (each: Laid<Row>, at: number) => string,
  look: Look,
): string {
  let line = '';
  laid.forEach((each, at) => {
    const text = textOf(each, at);
    const padding = ' '.repeat(Math.max(0, each.width - look.measure(text)));
    line +=
      (at ? GAP : '') +
      (each.alignRight ? padding + text : at === laid.length - 1 ? text : text + padding);
  });
  return line;
}

function painted<Row>(text: string, { column }: Laid<Row>, row: Row, look: Look): string {
  return look.paint(text, text === '-' ? 'faint' : column.tone?.(row));
}

/** The cells of a row, each as the lines that it takes. */
function fittedCells<Row>(laid: Laid<Row>[], row: Row, index: number, look: Look): string[][] {
  return laid.map((each) => {
    const text = each.cells[index] ?? '';
    const lines =
      each.column.fit === 'wrap' ? fold(text, each.width, look) : [cut(text, each.width, look)];
    return lines.map((line) => painted(line, each, row, look));
  });
}

/** Yields the lines. Without a terminal there is exactly one for each row. */
export function* tableLines<Row>(
  rows: Row[],
  columns: Column<Row>[],
  look: Look,
  style: TableStyle = {},
): Generator<string> {
  const frame =
    !style.noHeadings && rows.length > 0 && rows.length <= MOST_FRAMED_ROWS
      ? look.frame
      : undefined;
  const room = (look.width ?? Infinity) - (frame ? FRAME_WIDTH : 0);
  const { laid, fits } = fitInto(
    columns.map((column) => layOut(column, rows, look, style)),
    room,
    style.dispensable ?? [],
  );
  const headingOf = ({ heading }: Laid<Row>) => look.paint(heading, 'strong');
  if (frame && fits) {
    const cells = rows.map((row, index) =>
      fittedCells(laid, row, index, look).map((lines) => lines.join('\n')),
    );
    yield* frame(
      laid.map(headingOf),
      cells,
      laid.map(({ alignRight }) => alignRight),
    );
    return;
  }

  if (!style.noHeadings) yield joinCells(laid, headingOf, look);
  for (const [index, row] of rows.entries()) {
    if (look.width === undefined) {
      yield joinCells(laid, (each) => painted(each.cells[index] ?? '', each, row, look), look);
      continue;
    }
    const cells = fittedCells(laid, row, index, look);
    for (let line = 0; cells.some((lines) => line < lines.length); line++) {
      yield joinCells(laid, (_, at) => cells[at]?.[line] ?? '', look);
    }
  }
}
