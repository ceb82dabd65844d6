// The text format of Prometheus, and the limits as samples.
import { groupBy } from '../base/collections';
import type { Integer } from '../base/numbers';
import { printable } from '../base/text';
import { percentOf, type Limit } from '../capacity/limit';
import { QUEUE_BYTES, type QueueLimit } from '../capacity/queue-limits';
import { bytesOf, messagesOf } from '../ipc/contents';

/** The help of each gauge, by its name after `ipckit_`. */
export type Gauges = Record<string, string>;

export interface Sample {
  metric: string;
  labels: Record<string, string>;
  value: Integer;
}

export const LIMIT_GAUGES = {
  limit_used: 'How much of a kernel IPC limit is in use.',
  limit_max: 'The value of a kernel IPC limit.',
  limit_usage_ratio: 'The share of a kernel IPC limit that is in use, from 0 to 1.',
};

export const QUEUE_GAUGES = {
  queue_messages: 'How many messages a queue holds.',
  queue_bytes: 'How many bytes a queue holds.',
  queue_fill_ratio: 'The share of a queue that is in use, from 0 to 1.',
};

function sampleLine({ metric, labels, value }: Sample): string {
  const pairs = Object.entries(labels).map(
    ([name, text]) => `${name}="${printable(text).replace(/["\\]/g, '\\$&')}"`,
  );
  return `ipckit_${metric}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${value}`;
}

export function metricLines(gauges: Gauges, samples: Sample[]): string[] {
  const byMetric = groupBy(samples, ({ metric }) => metric);
  return Object.entries(gauges).flatMap(([metric, help]) => [
    `# HELP ipckit_${metric} ${help}`,
    `# TYPE ipckit_${metric} gauge`,
    ...(byMetric.get(metric) ?? []).map(sampleLine),
  ]);
}

/** A value that is not known has no sample. */
export function samplesOf(
  labels: Sample['labels'],
  values: Record<string, Integer | undefined>,
): Sample[] {
  return Object.entries(values).flatMap(([metric, value]) =>
    value === undefined ? [] : { metric, labels, value },
  );
}

function ratioOf(limit: Limit): number | undefined {
  const percent = limit.isSizedToFit ? undefined : percentOf(limit);
  return percent === undefined ? undefined : percent / 100;
}

/** Labels come from our fixed list of limits, so one series stands for the user who is worst off. */
export function limitSamples(limits: Limit[]): Sample[] {
  const [fullest] = limits
    .filter(({ name }) => name.startsWith(QUEUE_BYTES))
    .sort((a, b) => (percentOf(b) ?? -1) - (percentOf(a) ?? -1));
  const rows = limits.filter(({ isOneOfMany }) => !isOneOfMany);
  if (fullest) rows.push({ ...fullest, name: `${QUEUE_BYTES}:fullest` });
  return rows.flatMap((row) =>
    samplesOf(
      { limit: row.name, unit: row.unit },
      { limit_used: row.used, limit_max: row.limit, limit_usage_ratio: ratioOf(row) },
    ),
  );
}

export function queueSamples(row: QueueLimit): Sample[] {
  return samplesOf(
    { queue: row.name },
    {
      queue_messages: messagesOf(row.queue),
      queue_bytes: bytesOf(row.queue),
      queue_fill_ratio: ratioOf(row),
    },
  );
}

/** Two containers can have one host name, and Prometheus drops a series that it sees twice. */
export function distinctNames(): (name: string) => string {
  const taken = new Set<string>();
  return (name) => {
    let distinct = printable(name);
    for (let count = 2; taken.has(distinct); count++) distinct = `${printable(name)}#${count}`;
    taken.add(distinct);
    return distinct;
  };
}

/** The page of `limits --format prometheus`. Without -A there is no `container`. */
export function limitMetrics(
  places: { container: string | undefined; samples: Sample[] }[],
  hasQueues: boolean,
): string[] {
  const distinct = distinctNames();
  const all = places.flatMap(({ container, samples }) => {
    const place = container === undefined ? undefined : { container: distinct(container) };
    return samples.map((sample) => ({ ...sample, labels: { ...place, ...sample.labels } }));
  });
  return metricLines({ ...LIMIT_GAUGES, ...(hasQueues && QUEUE_GAUGES) }, all);
}
