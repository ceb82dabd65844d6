// Rows from several containers in one table.
import { memoised } from '../base/memoised';
import type { Place } from '../processes/containers/places';
import type { Column } from './column';
import type { Format } from './formats';

export function containerColumns<Row>(placeOf: (row: Row) => Place | undefined) {
  const columns: (Column<Row> & { help: string })[] = [
    {
      name: 'container',
      type: 'text',
      help: 'with -A: the host name inside the container, or else its id; empty for your own namespaces',
      get: (row) => placeOf(row)?.container,
      fit: 'cut',
    },
    {
      name: 'nsPid',
      type: 'number',
      help: 'with -A: a process of the container, for --ns',
      get: (row) => placeOf(row)?.nsPid,
    },
  ];
  return columns;
}

/**
 * A cell can depend on the namespace that we are in, as an owner's name does. This has cells worked
 * out during the visit to their container, and keeps them for printing afterwards.
 */
export class PlacedRows<Row> {
  private readonly places = new Map<Row, Place>();
  /** `container` and `nsPid`. */
  readonly where = containerColumns((row: Row) => this.places.get(row));
  private readonly keeping = memoised((column: Column<Row>): Column<Row> => {
    const { get, data, tone } = column;
    return {
      ...column,
      get: memoised(get),
      data: data && memoised(data),
      tone: tone && memoised(tone),
    };
  });

  /** With `isAll` false it changes nothing, and costs nothing. */
  constructor(readonly isAll: boolean) {}

  /** The column to print in place of this one. */
  readonly kept = <C extends Column<Row>>(column: C): C =>
    this.isAll && !this.where.some((each) => each === (column as unknown))
      ? (this.keeping(column) as C)
      : column;

  /** Call it during the visit to `place`. */
  add(place: Place, rows: Row[], columns: Column<Row>[]): Row[] {
    if (!this.isAll) return rows;
    for (const row of rows) this.places.set(row, place);
    for (const { get, data, tone } of columns.map(this.kept))
      for (const row of rows) for (const read of [get, data, tone]) read?.(row);
    return rows;
  }

  /** What to print for `columns`. A table starts with the container, and other formats end with it. */
  columns<C extends Column<Row>>(columns: C[], format: Format) {
    if (!this.isAll) return columns;
    const kept = columns.map(this.kept);
    return format === 'table' ? [...this.where, ...kept] : [...kept, ...this.where];
  }
}
