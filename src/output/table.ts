import { cut, fold, type Appearance } from './appearance';
import { cellOf, type Column } from './column';

export interface TableStyle {
  bytes?: boolean;
  noHeadings?: boolean;
  /** Columns to drop, in this order, on a terminal that is too narrow. */
  droppable?: string[];
}

interface SizedColumn<Row> {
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

function layOut<Row>(
  column: Column<Row>,
  rows: Row[],
  appearance: Appearance,
  style: TableStyle,
): SizedColumn<Row> {
  const onTerminal = appearance.width !== undefined;
  const cellStyle = { bytes: style.bytes, ages: onTerminal };
  const heading = ((onTerminal && column.heading) || column.name).toUpperCase();
  const cells = rows.map((row) => cellOf(column, row, cellStyle));
  const width = cells.reduce(
    (most, cell) => Math.max(most, appearance.measure(cell)),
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
function shrink<Row>(
  sized: SizedColumn<Row>[],
  room: number,
  refFloor: number,
  floor: number,
): boolean {
  let excess = sized.reduce((total, { width }) => total + width + GAP.length, -GAP.length) - room;
  for (; excess > 0; excess--) {
    const [widest] = sized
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
  sized: SizedColumn<Row>[],
  room: number,
  droppable: string[],
): { sized: SizedColumn<Row>[]; fits: boolean } {
  const trial = sized.map((each) => ({ ...each }));
  const [spare, ...rest] = droppable;
  if (shrink(trial, room, COMFORTABLE.ref, COMFORTABLE.other)) return { sized: trial, fits: true };
  if (spare)
    return fitInto(
      sized.filter(({ column }) => column.name !== spare),
      room,
      rest,
    );
  // Half of a ref looks like another ref, so refs give way last.
  return {
    sized: trial,
    fits:
      shrink(trial, room, COMFORTABLE.ref, NARROWEST) || shrink(trial, room, NARROWEST, NARROWEST),
  };
}

function joinCells<Row>(
  sized: SizedColumn<Row>[],
  textOf: (each: SizedColumn<Row>, at: number) => string,
  appearance: Appearance,
): string {
  let line = '';
  sized.forEach((each, at) => {
    const text = textOf(each, at);
    const padding = ' '.repeat(Math.max(0, each.width - appearance.measure(text)));
    line +=
      (at ? GAP : '') +
      (each.alignRight ? padding + text : at === sized.length - 1 ? text : text + padding);
  });
  return line;
}

function painted<Row>(
  text: string,
  { column }: SizedColumn<Row>,
  row: Row,
  appearance: Appearance,
): string {
  return appearance.paint(text, text === '-' ? 'faint' : column.tone?.(row));
}

/** The cells of a row, each as the lines that it takes. */
function fittedCells<Row>(
  sized: SizedColumn<Row>[],
  row: Row,
  index: number,
  appearance: Appearance,
): string[][] {
  return sized.map((each) => {
    const text = each.cells[index] ?? '';
    const lines =
      each.column.fit === 'wrap'
        ? fold(text, each.width, appearance)
        : [cut(text, each.width, appearance)];
    return lines.map((line) => painted(line, each, row, appearance));
  });
}

/** Yields the lines. Without a terminal there is exactly one for each row. */
export function* tableLines<Row>(
  rows: Row[],
  columns: Column<Row>[],
  appearance: Appearance,
  style: TableStyle = {},
): Generator<string> {
  const frame =
    !style.noHeadings && rows.length > 0 && rows.length <= MOST_FRAMED_ROWS
      ? appearance.frame
      : undefined;
  const room = (appearance.width ?? Infinity) - (frame ? FRAME_WIDTH : 0);
  const { sized, fits } = fitInto(
    columns.map((column) => layOut(column, rows, appearance, style)),
    room,
    style.droppable ?? [],
  );
  const headingOf = ({ heading }: SizedColumn<Row>) => appearance.paint(heading, 'strong');
  if (frame && fits) {
    const cells = rows.map((row, index) =>
      fittedCells(sized, row, index, appearance).map((lines) => lines.join('\n')),
    );
    yield* frame(
      sized.map(headingOf),
      cells,
      sized.map(({ alignRight }) => alignRight),
    );
    return;
  }

  if (!style.noHeadings) yield joinCells(sized, headingOf, appearance);
  for (const [index, row] of rows.entries()) {
    if (appearance.width === undefined) {
      yield joinCells(
        sized,
        (each) => painted(each.cells[index] ?? '', each, row, appearance),
        appearance,
      );
      continue;
    }
    const cells = fittedCells(sized, row, index, appearance);
    for (let line = 0; cells.some((lines) => line < lines.length); line++) {
      yield joinCells(sized, (_, at) => cells[at]?.[line] ?? '', appearance);
    }
  }
}
