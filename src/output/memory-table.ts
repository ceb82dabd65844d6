// What `shm usage` prints.
import { compare } from '../base/numbers';
import { groupMemory, type MemoryGroup } from '../capacity/memory-groups';
import type { MemoryUse } from '../capacity/memory-usage';
import { userName } from '../host/accounts';
import type { Place } from '../processes/containers/places';
import { recordOf, type Column } from './column';
import { PlacedRows } from './container-columns';
import { printRows } from './formats';
import { HOLDER_FIELDS, shortHolders } from './process-columns';
import type { TableStyle } from './table';

export const GROUPINGS = ['program', 'owner', 'source', 'container'] as const;
type Grouping = (typeof GROUPINGS)[number];

const ownerOf = ({ uid }: MemoryUse) => (uid === undefined ? undefined : userName(uid));

const UID: Column<MemoryUse> = { name: 'uid', type: 'number', get: ({ uid }) => uid };

const FIELDS: Column<MemoryUse>[] = [
  {
    name: 'source',
    type: 'text',
    get: ({ source }) => source,
    tone: ({ source }) => (source.startsWith('un') ? 'warning' : undefined),
  },
  { name: 'name', type: 'text', fit: 'whole', get: ({ name }) => name, tone: () => 'accent' },
  { name: 'bytes', type: 'size', get: ({ bytes }) => bytes },
  UID,
  { name: 'owner', type: 'text', fit: 'cut', get: ownerOf },
  {
    name: 'processes',
    type: 'text',
    fit: 'cut',
    get: ({ holders }) => shortHolders(holders),
    data: ({ holders }) => holders.map((holder) => recordOf(HOLDER_FIELDS, holder)),
  },
];

const GROUP_COLUMNS: Column<MemoryGroup>[] = [
  { name: 'name', type: 'text', fit: 'cut', get: ({ name }) => name, tone: () => 'accent' },
  { name: 'bytes', type: 'size', get: ({ bytes }) => bytes },
  { name: 'count', type: 'number', get: ({ count }) => count },
];

const NAMES: Record<Grouping, (row: MemoryUse, place: Place) => string | undefined> = {
  program: ({ program }) => program,
  owner: ownerOf,
  source: ({ source }) => source,
  container: (_, { container }) => container,
};

export class MemoryTable {
  private readonly rows: MemoryUse[] = [];
  private readonly groupOf = new Map<MemoryUse, { name: string | undefined; key: unknown }>();
  private readonly placed: PlacedRows<MemoryUse>;
  private readonly columns: Column<MemoryUse>[];

  constructor(
    isAll: boolean,
    private readonly format: 'json' | 'table',
    private readonly by: Grouping | undefined,
  ) {
    this.placed = new PlacedRows(isAll);
    this.columns = FIELDS.filter((column) => format === 'json' || column !== UID);
  }

  /** Call it during the visit to `place`, where its owners have their names. */
  add(place: Place, rows: MemoryUse[]): void {
    const { by } = this;
    if (!by) this.placed.add(place, rows, this.columns);
    for (const row of rows) {
      this.rows.push(row);
      const name = by && NAMES[by](row, place);
      // Two containers can have the same name.
      if (by) this.groupOf.set(row, { name, key: by === 'container' ? place : name });
    }
  }

  /** `rest` belongs to no program, owner or container, and comes last. */
  print(rest: MemoryUse | undefined, options: TableStyle): Promise<void> {
    const { by, format, groupOf } = this;
    const style = { ...options, empty: 'No shared memory is in use.', droppable: ['nsPid'] };
    const last = rest ? [rest] : [];
    if (!by) {
      const rows = this.rows.sort((a, b) => compare(b.bytes, a.bytes)).concat(last);
      return printRows(rows, this.placed.columns(this.columns, format), format, style);
    }
    const isRest = (row: MemoryUse) => by === 'source' && row.source === rest?.source;
    const groups = groupMemory(
      this.rows.filter((row) => !isRest(row)),
      (row) => groupOf.get(row)?.name,
      (row) => groupOf.get(row)?.key,
    );
    const lastGroup = groupMemory(this.rows.filter(isRest).concat(last), () => 'unaccounted');
    return printRows(groups.concat(lastGroup), GROUP_COLUMNS, format, style);
  }
}
