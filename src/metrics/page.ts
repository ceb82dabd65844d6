// From what a look found to the page of metrics. Users choose the names of programs, queues and
// containers, so each is capped here.
import { groupBy } from '../base/collections';
import { compare, sum } from '../base/numbers';
import { printable } from '../base/text';
import {
  distinctNames,
  LIMIT_GAUGES,
  metricLines,
  QUEUE_GAUGES,
  samplesOf,
  type Sample,
} from '../output/metrics';

/** In each of the two metrics that have a program, for each container. */
export const MOST_PROGRAMS = 50;
export const MOST_QUEUES = 1000;
export const MOST_SERIES = 50_000;

const SUCCESS_GAUGE = {
  look_success: 'Whether the look succeeded. If not, its series are absent.',
};

export const GAUGES = {
  ...SUCCESS_GAUGE,
  look_gaps: 'How many things could not be seen, as when it does not run as root.',
  look_duration_seconds: 'How long the look took.',
  series_dropped: 'How many series were left out to stay under the caps.',
  ...LIMIT_GAUGES,
  ...QUEUE_GAUGES,
  objects: 'How many IPC objects there are.',
  shm_bytes: 'How many bytes of shared memory are in memory or swap.',
  doctor_findings: "How many findings 'ipckit doctor' has.",
};

/** What was found in one container, or in our own namespaces. */
export interface Reading {
  /** Empty for our own. Nothing without -A, when there is no such label. */
  container: string | undefined;
  /** Nothing if the look failed. Samples with the same labels are added up. */
  samples: Sample[] | undefined;
  /** The samples of each queue. */
  queues: Sample[][];
}

const seriesOf = ({ metric, labels }: Sample) => [metric, ...Object.values(labels)].join('\0');
const totalOf = (samples: Sample[]) => sum(samples.map(({ value }) => value));

function addedUp(samples: Sample[]): Sample[] {
  return Array.from(groupBy(samples, seriesOf).values()).flatMap((alike) =>
    alike.length === 1
      ? alike
      : alike.slice(0, 1).map((first) => ({ ...first, value: totalOf(alike) })),
  );
}

/** For the samples of one metric. The programs beyond the largest become `other`, so that totals stay right. */
function withFewPrograms(samples: Sample[]): Sample[] {
  if (samples[0]?.labels.program === undefined) return samples;
  const programOf = ({ labels }: Sample) => printable(labels.program ?? '');
  const totals = Array.from(groupBy(samples, programOf), ([program, own]) => ({
    program,
    total: totalOf(own),
  }));
  totals.sort((a, b) => compare(b.total, a.total) || (a.program < b.program ? -1 : 1));
  const named = new Set(totals.slice(0, MOST_PROGRAMS).map(({ program }) => program));
  return samples.map((sample) => {
    const program = named.has(programOf(sample)) ? programOf(sample) : 'other';
    return { ...sample, labels: { ...sample.labels, program } };
  });
}

const fillOf = (queue: Sample[]) =>
  Number(queue.find(({ metric }) => metric === 'queue_fill_ratio')?.value ?? 0);

export function pageLines(readings: Reading[], look: { gaps: number; seconds: number }): string[] {
  const distinct = distinctNames();
  const parts = readings.map(({ container, samples, queues }) => {
    const place = container === undefined ? undefined : { container: distinct(container) };
    const placed = (sample: Sample) => ({ ...sample, labels: { ...place, ...sample.labels } });
    const byMetric = groupBy(addedUp(samples ?? []), ({ metric }) => metric);
    const few = addedUp(Array.from(byMetric.values()).flatMap(withFewPrograms));
    return {
      samples: [...samplesOf({}, { look_success: samples ? 1 : 0 }), ...few].map(placed),
      queues: queues.map((queue) => queue.map(placed)),
    };
  });
  const queues = parts.flatMap((part) => part.queues).sort((a, b) => fillOf(b) - fillOf(a));
  const samples = parts.flatMap((part) => part.samples);
  const aboutLook = (dropped: number) =>
    samplesOf(readings[0]?.container === undefined ? {} : { container: '' }, {
      look_gaps: look.gaps,
      look_duration_seconds: look.seconds,
      series_dropped: dropped,
    });
  const room = MOST_SERIES - aboutLook(0).length;
  const kept = samples.concat(queues.slice(0, MOST_QUEUES).flat()).slice(0, room);
  const dropped = samples.length + queues.flat().length - kept.length;
  return metricLines(GAUGES, kept.concat(aboutLook(dropped)));
}

/** Zeros would read as a healthy host, so this has nothing but the failure. */
export function failurePageLines(hasContainers: boolean): string[] {
  const labels: Sample['labels'] = hasContainers ? { container: '' } : {};
  return metricLines(SUCCESS_GAUGE, samplesOf(labels, { look_success: 0 }));
}
