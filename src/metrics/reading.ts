// Looks at the host and its containers, and gives what it found as samples.
import { unique } from '../base/collections';
import { Exit } from '../base/errors';
import { countedOnce, restOfShmem } from '../capacity/machine-memory';
import { withPrograms } from '../capacity/memory-groups';
import type { MemoryUse } from '../capacity/memory-usage';
import { queueLimits } from '../capacity/queue-limits';
import { CHECKS, firstLook, type Checkup } from '../doctor/doctor';
import type { Look } from '../doctor/look';
import { confirmAll, looksAt } from '../doctor/whole-host';
import { toFailure } from '../host/system-errors';
import { limitSamples, queueSamples, type Sample } from '../output/metrics';
import type { Place } from '../processes/containers/places';
import { Tour } from '../processes/containers/tour';
import { failurePageLines, pageLines, type Reading } from './page';

function readPlace(look: Look) {
  const checkup = firstLook(CHECKS, look);
  const objects = look.objects.map((object): Sample => {
    const { state, program = '' } = look.judge(object);
    const { kind, family } = object;
    return { metric: 'objects', labels: { kind, family, state, program }, value: 1 };
  });
  return {
    checkup,
    samples: limitSamples(look.limits()).concat(objects),
    queues: queueLimits(look.objects).map(queueSamples),
    memory: withPrograms(look.memory(), look.judge),
  };
}

const memorySample = ({ source, program = '', bytes }: MemoryUse): Sample => ({
  metric: 'shm_bytes',
  labels: { source, program },
  value: bytes,
});

const findingSamples = ({ diagnoses }: Checkup): Sample[] =>
  diagnoses.map(({ check, severity }) => ({
    metric: 'doctor_findings',
    labels: { check: check.name, severity },
    value: 1,
  }));

function readAll(isAll: boolean): { readings: Reading[]; gaps: string[] } {
  const first = looksAt(Tour.of(isAll)).visit(readPlace);
  const memories = first.stops.map(({ place, value }) => ({ place, value: value.memory }));
  const usages = countedOnce(memories, first.census);
  const rest = isAll ? restOfShmem(Array.from(usages.values())) : undefined;
  const tour = confirmAll(first);

  const labelOf = ({ container = '' }: Place) => (isAll ? container : undefined);
  const found = tour.stops.map(({ place, value: { samples, queues, checkup } }): Reading => {
    const rows = usages.get(place)?.rows.concat((place.nsPid === undefined && rest) || []) ?? [];
    return {
      container: labelOf(place),
      samples: samples.concat(rows.map(memorySample), findingSamples(checkup)),
      queues,
    };
  });
  const failed = tour.failures.map(({ place }) => ({
    container: labelOf(place),
    samples: undefined,
    queues: [],
  }));
  return {
    readings: [...found, ...failed],
    gaps: unique([...tour.values.flatMap(({ checkup }) => checkup.gaps), ...tour.gaps()]),
  };
}

/** `remarks` say what failed or could not be seen. */
export function readMetrics(isAll: boolean): {
  lines: string[];
  remarks: string[];
  status: number;
} {
  const start = process.uptime();
  try {
    const { readings, gaps } = readAll(isAll);
    const seconds = Math.round((process.uptime() - start) * 1000) / 1000;
    return {
      lines: pageLines(readings, { gaps: gaps.length, seconds }),
      remarks: gaps,
      status: Exit.ok,
    };
  } catch (error) {
    const { message, status } = toFailure(error);
    return { lines: failurePageLines(isAll), remarks: [`the look failed: ${message}`], status };
  }
}
