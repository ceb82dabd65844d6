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
import type { Tone } from './appearance';
import { recordOf, type Column } from './column';
import { printLines, printRows, type Format } from './formats';
import { jsonArray } from './json';
import { print } from './printer';
import { terminalWidth } from './terminal';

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

/** The top owners are named for the limits that are at `threshold` percent or more. */
export async function printLimits(
  limits: Limit[],
  format: Format,
  threshold: number,
): Promise<void> {
  const tight = limits.filter((limit) => reaches(limit, threshold));
  if (format === 'json') {
    const ownersOf = (limit: Limit) =>
      (tight.includes(limit) ? topOwners(limit) : []).map((each) => ({
        ...each,
        owner: userName(each.uid),
      }));
    print(
      jsonArray(
        limits.map((limit) => ({ ...recordOf(LIMIT_COLUMNS, limit), topOwners: ownersOf(limit) })),
      ),
    );
    return;
  }
  const width = format === 'table' ? terminalWidth() : undefined;
  await printRows(limits, width ? terminalColumns(width) : LIMIT_COLUMNS, format, {
    droppable: ['sysctl'],
  });
  if (format === 'table' && tight.length > 0)
    printLines([
      '',
      ...tight.flatMap((limit) => wrap(printable(describeUse(limit)), width ?? Infinity)),
    ]);
}
