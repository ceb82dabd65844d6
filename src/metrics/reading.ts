// Looks at the host, and gives what it found as samples.
import { Exit } from '../base/errors';
import { withPrograms } from '../capacity/memory-groups';
import { queueLimits } from '../capacity/queue-limits';
import { CHECKS, firstLook, pauseFor, secondLook, type Checkup } from '../doctor/doctor';
import { Look } from '../doctor/look';
import { toFailure } from '../host/system-errors';
import { limitSamples, queueSamples, type Sample } from '../output/metrics';
import { failurePageLines, pageLines } from './page';
import { memoised } from '../base/memoised';
import type { IpcObject } from '../base/objects';

function samplesOfLook(look: Look): Sample[] {
  const judge = memoised((object: IpcObject) => look.inspector.judge(object));
  const objects = look.objects.map((object) => {
    const { state, program = '' } = judge(object);
    const { kind, family } = object;
    return { metric: 'objects', labels: { kind, family, state, program }, value: 1 };
  });
  const memory = withPrograms(look.memory(), judge).rows.map((row) => ({
    metric: 'shm_bytes',
    labels: { source: row.source, program: row.program ?? '' },
    value: row.bytes,
  }));
  return [...limitSamples(look.limits()), ...objects, ...memory];
}

const samplesOfCheckup = ({ diagnoses }: Checkup): Sample[] =>
  diagnoses.map(({ check, severity }) => ({
    metric: 'doctor_findings',
    labels: { check: check.name, severity },
    value: 1,
  }));

/** `remarks` say what failed or could not be seen. */
export function readMetrics(): { lines: string[]; remarks: string[]; status: number } {
  const start = process.uptime();
  try {
    const look = new Look();
    const first = firstLook(CHECKS, look);
    const samples = samplesOfLook(look);
    const queues = queueLimits(look.objects).map(queueSamples);
    pauseFor([first]);
    const reading = {
      container: undefined,
      samples: samples.concat(samplesOfCheckup(secondLook(first))),
      queues,
    };
    const seconds = Math.round((process.uptime() - start) * 1000) / 1000;
    return {
      lines: pageLines([reading], { gaps: first.gaps.length, seconds }),
      remarks: first.gaps,
      status: Exit.ok,
    };
  } catch (error) {
    const { message, status } = toFailure(error);
    return { lines: failurePageLines(false), remarks: [`the look failed: ${message}`], status };
  }
}
