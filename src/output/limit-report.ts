import { terminalWidth } from '../base/stdio';
import { printable, wrap } from '../base/text';
import {
  describeUse,
  NEARLY_SPENT,
  percentOf,
  reaches,
  shortAmount,
  topOwners,
  type Limit,
} from '../capacity/limit';
import { QUEUE_BYTES } from '../capacity/queue-limits';
import { userName } from '../host/accounts';
import type { Place } from '../processes/containers/places';
import { about } from '../processes/containers/tour';
import type { Tone } from './appearance';
import type { Column } from './column';
import { PlacedRows } from './container-columns';
import { printLines, printRows, type Format } from './formats';

export function toneOf(limit: Limit): Tone {
  return reaches(limit, 95) ? 'bad' : reaches(limit, NEARLY_SPENT) ? 'warning' : 'good';
}

/** A bar of `cells` characters, and the percentage. */
export function gauge(limit: Limit, cells: number): string | undefined {
  const percent = percentOf(limit);
  if (percent === undefined) return undefined;
  const full = Math.min(cells, Math.round((percent * cells) / 100));
  return `${'█'.repeat(full)}${'░'.repeat(cells - full)} ${String(Math.floor(percent)).padStart(3)}%`;
}

const NAME: Column<Limit> = {
  name: 'name',
  type: 'text',
  get: ({ name }) => name,
  tone: () => 'accent',
};
const SYSCTL: Column<Limit> = { name: 'sysctl', type: 'text', get: ({ sysctl }) => sysctl };

const LIMIT_COLUMNS: Column<Limit>[] = [
  NAME,
  { name: 'used', type: 'number', get: ({ used }) => used },
  { name: 'limit', type: 'number', get: ({ limit }) => limit },
  { name: 'unit', type: 'text', get: ({ unit }) => unit },
  {
    name: 'percent',
    type: 'number',
    get(limit) {
      const percent = percentOf(limit);
      return percent === undefined ? undefined : Math.floor(percent * 100 + 1e-9) / 100;
    },
  },
  SYSCTL,
];

const SHORT_UNITS: Record<string, string> = {
  bytes: '',
  semaphores: ' sems',
  operations: ' ops',
  messages: ' msgs',
};

function limitWithUnit(limit: Limit): string | undefined {
  const amount = shortAmount(limit.limit, limit);
  if (amount === undefined || amount === 'unlimited') return amount;
  return amount + (SHORT_UNITS[limit.unit] ?? ` ${limit.unit}`);
}

function terminalColumns(width: number): Column<Limit>[] {
  const cells = width >= 120 ? 20 : width >= 90 ? 10 : 0;
  return [
    { ...NAME, fit: 'whole', get: ({ name }) => name.replace(`${QUEUE_BYTES}:`, '  for ') },
    { name: 'meaning', type: 'text', fit: 'wrap', get: ({ description }) => description },
    { name: 'used', type: 'number', get: (limit) => shortAmount(limit.used, limit) },
    { name: 'limit', type: 'number', get: limitWithUnit },
    { name: 'use', type: 'number', get: (limit) => gauge(limit, cells)?.trim(), tone: toneOf },
    SYSCTL,
  ];
}

/** The limits of one place, or with -A of several. */
export class LimitReport {
  private readonly width: number | undefined;
  private readonly columns: Column<Limit>[];
  private readonly placed: PlacedRows<Limit>;
  private readonly rows: Limit[] = [];
  private readonly remarks: string[] = [];

  /** The top owners are named for the limits that are at `threshold` percent or more. */
  constructor(
    private readonly format: Format,
    private readonly threshold: number,
    isAll: boolean,
  ) {
    const owners: Column<Limit> = {
      name: 'topOwners',
      type: 'text',
      get: () => undefined,
      data: (limit) =>
        (reaches(limit, threshold) ? topOwners(limit) : []).map((each) => ({
          ...each,
          owner: userName(each.uid),
        })),
    };
    this.width = format === 'table' ? terminalWidth() : undefined;
    const plain = format === 'json' ? [...LIMIT_COLUMNS, owners] : LIMIT_COLUMNS;
    this.columns = this.width ? terminalColumns(this.width) : plain;
    this.placed = new PlacedRows(isAll);
  }

  /** Call it during the visit to `place`. A terminal gets only those rows of a container that are in use. */
  add(place: Place, limits: Limit[]): void {
    const isBrief = this.width !== undefined && place.nsPid !== undefined;
    const shown = isBrief ? limits.filter(({ used }) => used) : limits;
    for (const row of this.placed.add(place, shown, this.columns)) this.rows.push(row);
    for (const limit of this.format === 'table' ? limits : [])
      if (reaches(limit, this.threshold)) this.remarks.push(about(place, describeUse(limit)));
  }

  async print(): Promise<void> {
    const { format, width = Infinity, remarks } = this;
    await printRows(this.rows, this.placed.columns(this.columns, format), format, {
      droppable: this.placed.isAll ? ['sysctl', 'meaning'] : ['sysctl'],
    });
    if (remarks.length > 0)
      printLines(['', ...remarks.flatMap((remark) => wrap(printable(remark), width))]);
  }
}
