// Tables. On a terminal cli-table3 aligns, pads and frames them. The rest is done here:
// - Pipes and long tables: it takes 1 s or more for 2,000 rows, against 0.05 s here.
// - Fitting the width: it takes fixed widths, and cannot narrow or drop a column by itself.
// - Wrapping: it cuts off a word that is longer than its column, as a path often is. Told to break
//   anywhere, it loses wide characters and cuts colour codes in two.
import { cut, fold, PLAIN, type Appearance } from './appearance';
import { textOfValue, type Column, type Value } from './column';
import { LONGEST_PHRASE, Phrase, REPEATS_WORTH_KEEPING, type Printer } from './printer';

export interface TableStyle {
  bytes?: boolean;
  noHeadings?: boolean;
  /** Columns to drop, in this order, on a terminal that is too narrow. */
  droppable?: string[];
  /** What a terminal shows in place of a table without rows. */
  empty?: string;
  /** Stands in place of the first heading. */
  title?: string;
  /** No frame, and only one line for each row unless a ref needs its own. */
  compact?: boolean;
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
const COMFORTABLE = { wrap: 24, cut: 12, own: 32 };
const NARROWEST = { wrap: 14, cut: 8, own: 16 };
/** Framing this many takes up to a sixth of a second. */
const MOST_FRAMED_ROWS = 200;

function layOut<Row>(
  column: Column<Row>,
  rows: Row[],
  appearance: Appearance,
  style: TableStyle,
  title?: string,
): SizedColumn<Row> {
  const onTerminal = appearance.width !== undefined;
  const cellStyle = { bytes: style.bytes, ages: onTerminal };
  const heading = title ?? ((onTerminal && column.heading) || column.name).toUpperCase();
  let width = style.noHeadings ? 0 : heading.length;
  let [lastValue, lastCell]: [Value, string | undefined] = [undefined, undefined];
  const cells = rows.map((row) => {
    const value = column.get(row);
    // Neighbouring rows often repeat an owner, a state or a reason.
    if (lastCell !== undefined && value === lastValue) return lastCell;
    lastValue = value;
    lastCell = textOfValue(column, value, cellStyle);
    width = Math.max(width, appearance.measure(lastCell));
    return lastCell;
  });
  const alignRight = column.type !== 'text' && (column.type !== 'time' || onTerminal);
  return { column, heading, cells, width, alignRight };
}

const layOutAll = <Row>(
  rows: Row[],
  columns: Column<Row>[],
  appearance: Appearance,
  style: TableStyle,
) =>
  columns.map((column, at) =>
    layOut(column, rows, appearance, style, at ? undefined : style.title),
  );

const widthOf = <Row>(sized: SizedColumn<Row>[]) =>
  sized.reduce((total, { width }) => total + width + GAP.length, -GAP.length);

/** Narrows the widest columns, down to their floors, until the table fits. Nothing if it cannot. */
function shrunk<Row>(columns: SizedColumn<Row>[], room: number, floors: typeof NARROWEST) {
  const sized = columns.map((each) => ({ ...each }));
  const slack = ({ column: { fit }, width, heading }: SizedColumn<Row>) =>
    !fit || fit === 'whole'
      ? 0
      : width - Math.max(heading.length, floors[typeof fit === 'string' ? fit : 'own']);
  for (let excess = widthOf(sized) - room; excess > 0; excess--) {
    const loosest = sized.reduce((a, b) => (slack(b) > slack(a) ? b : a));
    if (slack(loosest) <= 0) return undefined;
    loosest.width--;
  }
  return sized;
}

/** Narrows columns to suit `room`, and drops as few as it can. Nothing if that is not enough. */
function fitInto<Row>(sized: SizedColumn<Row>[], room: number, droppable: string[]) {
  const without = (names: string[]) => sized.filter(({ column }) => !names.includes(column.name));
  const fits = (names: string[]) => shrunk(without(names), room, COMFORTABLE) !== undefined;
  const count = [...droppable, ''].findIndex((_, at) => fits(droppable.slice(0, at)));
  if (count < 0) return shrunk(without(droppable), room, NARROWEST);
  // Dropping a wide column can leave room for a narrow one that went before it.
  let dropped = droppable.slice(0, count);
  for (const name of dropped.toReversed()) {
    const fewer = dropped.filter((each) => each !== name);
    if (fits(fewer)) dropped = fewer;
  }
  return shrunk(without(dropped), room, COMFORTABLE);
}

/** A longer ref would leave too little of a line for the rest of its row. */
export const longestInlineRef = (width: number) => Math.max(width * 0.45, width - 55);

/** A column of refs becomes as wide as those that leave room for the rest of their row. */
function withoutOutliers<Row>(each: SizedColumn<Row>, room: number): SizedColumn<Row> {
  if (each.column.fit !== 'whole') return each;
  const usual = each.cells.filter((cell) => cell.length <= longestInlineRef(room));
  return {
    ...each,
    width: usual.reduce((most, cell) => Math.max(most, cell.length), each.heading.length),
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
  compact = false,
): string[][] {
  return sized.map((each) => {
    const text = each.cells[index] ?? '';
    const wraps = each.column.fit === 'wrap' && !compact;
    const lines = wraps ? fold(text, each.width, appearance) : [cut(text, each.width, appearance)];
    return lines.map((line) => painted(line, each, row, appearance));
  });
}

function* terminalLines<Row>(
  rows: Row[],
  all: SizedColumn<Row>[],
  appearance: Appearance,
  style: TableStyle,
): Generator<string> {
  const { width = 0 } = appearance;
  const { droppable = [], noHeadings, compact } = style;
  const usual =
    widthOf(all) + FRAME_WIDTH <= width ? all : all.map((each) => withoutOutliers(each, width));
  const hasOutliers = usual.some((each, at) => each.width !== all[at]?.width);
  const mayFrame =
    !noHeadings && !compact && !hasOutliers && rows.length > 0 && rows.length <= MOST_FRAMED_ROWS;
  const framed =
    mayFrame && appearance.frame ? fitInto(usual, width - FRAME_WIDTH, droppable) : undefined;
  const tightest = () => usual.filter(({ column }) => !droppable.includes(column.name));
  const sized = (framed ?? fitInto(usual, width, droppable) ?? tightest()).map((each) => {
    const { fit } = each.column;
    return typeof fit === 'function' ? { ...each, cells: fit(each.cells, each.width) } : each;
  });
  const headingOf = ({ heading }: SizedColumn<Row>) => appearance.paint(heading, 'strong');
  if (framed && appearance.frame) {
    const cells = rows.map((row, index) =>
      fittedCells(sized, row, index, appearance).map((lines) => lines.join('\n')),
    );
    yield* appearance.frame(
      sized.map(headingOf),
      cells,
      sized.map(({ alignRight }) => alignRight),
    );
    return;
  }
  if (!noHeadings) yield joinCells(sized, headingOf, appearance);
  for (const [index, row] of rows.entries()) {
    const cells = fittedCells(sized, row, index, appearance, compact);
    for (const [at, each] of sized.entries()) {
      const text = each.cells[index] ?? '';
      if (each.column.fit !== 'whole' || text.length <= each.width) continue;
      const long = painted(text, each, row, appearance);
      const before = sized.slice(0, at);
      // The cells before it share its line if they can, so that the row still starts there.
      const isShared =
        widthOf(before) + GAP.length + text.length <= width &&
        cells.slice(0, at).every((lines) => lines.length === 1);
      const textOf = (_: unknown, column: number) =>
        (column < at ? cells[column]?.[0] : long) ?? '';
      yield isShared ? joinCells([...before, each], textOf, appearance) : long;
      cells.fill([''], isShared ? 0 : at, at + 1);
    }
    for (let line = 0; cells.some((lines) => line < lines.length); line++) {
      const text = joinCells(sized, (_, at) => cells[at]?.[line] ?? '', appearance).trimEnd();
      if (text) yield text;
    }
  }
}

/** Prints one column of a plain table. A cell that repeats is copied whole, with its padding. */
function plainPrinter<Row>(out: Printer, each: SizedColumn<Row>, at: number, isLast: boolean) {
  let last: string | undefined;
  let repeats = 0;
  let repeated: Phrase | undefined;
  return (text: string) => {
    if (text !== last) {
      last = text;
      repeats = 0;
      repeated = undefined;
    }
    if (repeated) return out.phrase(repeated);
    const padding = each.width - text.length;
    const before = (at ? GAP.length : 0) + (each.alignRight ? padding : 0);
    const after = each.alignRight || isLast ? 0 : padding;
    if (++repeats === REPEATS_WORTH_KEEPING && before + text.length + after <= LONGEST_PHRASE)
      repeated = new Phrase(' '.repeat(before) + text + ' '.repeat(after));
    return out.spaces(before).text(text).spaces(after);
  };
}

/** What `tableLines` gives without a terminal or colour, with no string made for each line. */
export function printPlainTable<Row>(
  out: Printer,
  rows: Row[],
  columns: Column<Row>[],
  style: TableStyle,
): void {
  const sized = layOutAll(rows, columns, PLAIN, style);
  if (!style.noHeadings) out.line(joinCells(sized, ({ heading }) => heading, PLAIN));
  const printers = sized.map((each, at) => ({
    cells: each.cells,
    print: plainPrinter(out, each, at, at === sized.length - 1),
  }));
  for (let index = 0; index < rows.length; index++) {
    for (const { cells, print } of printers) print(cells[index] as string);
    out.text('\n');
  }
}

/** Yields the lines. Without a terminal there is exactly one for each row. */
export function* tableLines<Row>(
  rows: Row[],
  columns: Column<Row>[],
  appearance: Appearance,
  style: TableStyle = {},
): Generator<string> {
  const sized = layOutAll(rows, columns, appearance, style);
  if (appearance.width !== undefined) {
    if (rows.length === 0 && style.empty && !style.noHeadings)
      yield* fold(style.empty, appearance.width, appearance);
    else yield* terminalLines(rows, sized, appearance, style);
    return;
  }
  if (!style.noHeadings)
    yield joinCells(sized, ({ heading }) => appearance.paint(heading, 'strong'), appearance);
  for (const [index, row] of rows.entries())
    yield joinCells(
      sized,
      (each) => painted(each.cells[index] ?? '', each, row, appearance),
      appearance,
    );
}
