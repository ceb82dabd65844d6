// Limits in the text format of Prometheus.
import type { Integer } from '../base/numbers';
import { percentOf, type Limit } from '../capacity/limit';
import { QUEUE_BYTES, type QueueLimit } from '../capacity/queue-limits';
import { bytesOf, messagesOf } from '../ipc/contents';

type Metric<Row> = [name: string, help: string, get: (row: Row) => Integer | undefined];

const ratioOf = (limit: Limit) => (limit.isSizedToFit ? NaN : (percentOf(limit) ?? NaN) / 100);

const LIMIT_METRICS: Metric<Limit>[] = [
  ['limit_used', 'How much of a kernel IPC limit is in use.', ({ used }) => used],
  ['limit_max', 'The value of a kernel IPC limit.', ({ limit }) => limit],
  ['limit_usage_ratio', 'The share of a kernel IPC limit that is in use, from 0 to 1.', ratioOf],
];

const QUEUE_METRICS: Metric<QueueLimit>[] = [
  ['queue_messages', 'How many messages a queue holds.', ({ queue }) => messagesOf(queue)],
  ['queue_bytes', 'How many bytes a queue holds.', ({ queue }) => bytesOf(queue)],
  ['queue_fill_ratio', 'The share of a queue that is in use, from 0 to 1.', ratioOf],
];

function metricLines<Row>(
  metrics: Metric<Row>[],
  rows: Row[],
  labelsOf: (row: Row) => string,
): string[] {
  return metrics.flatMap(([suffix, help, get]) => {
    const metric = `ipckit_${suffix}`;
    const samples = rows.flatMap((row) => {
      const value = get(row);
      return value === undefined || Number.isNaN(value)
        ? []
        : `${metric}{${labelsOf(row)}} ${value}`;
    });
    return [`# HELP ${metric} ${help}`, `# TYPE ${metric} gauge`, ...samples];
  });
}

/** Labels come from our fixed list of limits, so one series stands for the user who is worst off. */
export function limitMetrics(limits: Limit[]): string[] {
  const [fullest] = limits
    .filter(({ name }) => name.startsWith(QUEUE_BYTES))
    .sort((a, b) => (percentOf(b) ?? -1) - (percentOf(a) ?? -1));
  const rows = limits.filter(({ isOneOfMany }) => !isOneOfMany);
  if (fullest) rows.push({ ...fullest, name: `${QUEUE_BYTES}:fullest` });
  return metricLines(LIMIT_METRICS, rows, ({ name, unit }) => `limit="${name}",unit="${unit}"`);
}

/** The label is a ref, which holds no character that needs escaping. */
export function queueMetrics(queues: QueueLimit[]): string[] {
  return metricLines(QUEUE_METRICS, queues, ({ name }) => `queue="${name}"`);
}
