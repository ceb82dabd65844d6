import { formatSize } from '../base/format';
import type { Integer } from '../base/numbers';
import { percentOf, type Limit } from '../capacity/limits';
import type { Tone } from './appearance';
import type { Column } from './column';

/** From here on a limit counts as nearly spent. */
export const NEARLY_SPENT = 80;
/** The kernel's way to say "no limit" is a number near 2^64. */
const PRACTICALLY_UNLIMITED = 2n ** 62n;

export function toneOf(limit: Limit): Tone {
  const percent = percentOf(limit) ?? 0;
  return percent >= 95 ? 'bad' : percent >= NEARLY_SPENT ? 'warning' : 'good';
}

export function gauge(limit: Limit, cells: number): string | undefined {
  const percent = percentOf(limit);
  if (percent === undefined) return undefined;
  const full = Math.min(cells, Math.round((percent * cells) / 100));
  return `${'█'.repeat(full)}${'░'.repeat(cells - full)} ${String(Math.floor(percent)).padStart(3)}%`;
}

export function shortAmount(amount: Integer | undefined, { unit }: Limit): string | undefined {
  if (amount === undefined) return undefined;
  if (amount >= PRACTICALLY_UNLIMITED) return 'unlimited';
  return unit === 'bytes' ? formatSize(amount) : String(amount);
}

const NAME: Column<Limit> = {
  name: 'name',
  type: 'text',
  get: ({ name }) => name,
  tone: () => 'accent',
};
const UNIT: Column<Limit> = { name: 'unit', type: 'text', get: ({ unit }) => unit };
const SYSCTL: Column<Limit> = {
  name: 'sysctl',
  type: 'text',
  get: ({ sysctl }) => sysctl,
  fit: 'wrap',
};

export const LIMIT_COLUMNS: Column<Limit>[] = [
  NAME,
  { name: 'used', type: 'number', get: ({ used }) => used },
  { name: 'limit', type: 'number', get: ({ limit }) => limit },
  UNIT,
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

export function terminalLimitColumns(width: number): Column<Limit>[] {
  const isWide = width >= 120;
  const description: Column<Limit> = {
    name: 'description',
    type: 'text',
    get: (limit) => limit.description,
  };
  return [
    NAME,
    { name: 'used', type: 'number', get: (limit) => shortAmount(limit.used, limit) },
    { name: 'limit', type: 'number', get: (limit) => shortAmount(limit.limit, limit) },
    { name: 'use', type: 'text', get: (limit) => gauge(limit, isWide ? 20 : 10), tone: toneOf },
    SYSCTL,
    ...(isWide ? [description] : []),
  ];
}

const METRICS: [name: string, help: string, get: (limit: Limit) => Integer | undefined][] = [
  ['used', 'How much of a kernel IPC limit is in use.', ({ used }) => used],
  ['max', 'The value of a kernel IPC limit.', ({ limit }) => limit],
  [
    'usage_ratio',
    'The share of a kernel IPC limit that is in use, from 0 to 1.',
    (limit) => (percentOf(limit) ?? NaN) / 100,
  ],
];

/** Labels come from our fixed list of limits, never from names or users. */
export function prometheusLines(limits: Limit[]): string[] {
  return METRICS.flatMap(([suffix, help, get]) => {
    const metric = `ipckit_limit_${suffix}`;
    const samples = limits.flatMap((limit) => {
      const value = get(limit);
      return value === undefined || Number.isNaN(value)
        ? []
        : `${metric}{limit="${limit.name}",unit="${limit.unit}"} ${value}`;
    });
    return [`# HELP ${metric} ${help}`, `# TYPE ${metric} gauge`, ...samples];
  });
}
