// What the kernel's records say about the users of a System V object.
import { errorCode, hasCode } from '../base/errors';
import { lastActive, type SysvObject, type SysvSet } from '../base/objects';
import { hasLibc } from '../libc/binding';
import { lastPidOf, setValues, waiterCount } from '../libc/semaphores';
import type { ProcessSurvey } from './process-survey';
import type { Evidence, Recorded } from './state';

type Records = Pick<Evidence, 'recorded'> & Partial<Evidence>;

/** `time` is the latest at which the process can have used the object, or 0 if none ever did. */
function follow(
  role: Recorded['role'],
  pid: number,
  time: number,
  { table }: ProcessSurvey,
): Recorded[] {
  if (pid === 0) return time === 0 ? [] : [{ role, pid, fate: 'foreign' }];
  const found = table.find(pid);
  if (typeof found === 'string') return [{ role, pid, fate: found }];
  // Our own PID can be a true one too: `sem run` becomes its command.
  return table.existedAt(found.started, time)
    ? [{ role, pid, fate: 'live', name: found.name }]
    : [{ role, pid, fate: 'reused' }];
}

/** Each semaphore takes two or three calls, so unless `isWhole` this stops at a sign of use. */
function readSet(set: SysvSet, survey: ProcessSurvey, isWhole: boolean): Records {
  const pids = new Set<number>();
  const recorded: Recorded[] = [];
  let waiters = 0;
  for (const [num, value] of setValues(set.id, set.nsems).entries()) {
    const pid = lastPidOf(set.id, num);
    waiters += waiterCount(set.id, num, value);
    // PID 0 is a semaphore that nobody touched, or one touched from a namespace out of view.
    if (!pids.has(pid) && (pid !== 0 || value !== 0 || survey.sharesIpcWithHost)) {
      pids.add(pid);
      recorded.push(...follow('last user', pid, lastActive(set), survey));
    }
    if (!isWhole && (waiters > 0 || recorded.at(-1)?.fate === 'live')) break;
  }
  if (pids.size === 0 && set.lastOp !== 0)
    recorded.push({ role: 'last user', pid: 0, fate: 'foreign' });
  return { recorded, waiters };
}

function setRecords(set: SysvSet, survey: ProcessSurvey, isWhole: boolean): Records {
  if (!hasLibc())
    return { recorded: [], blindSpot: 'its semaphores cannot be read without ffi-rs' };
  try {
    return readSet(set, survey, isWhole);
  } catch (error) {
    if (!errorCode(error)) throw error;
    const isDenied = hasCode(error, 'EACCES');
    return {
      recorded: [],
      blindSpot: isDenied ? 'we may not read its semaphores' : 'it has just been removed',
    };
  }
}

export function kernelRecords(object: SysvObject, survey: ProcessSurvey, isWhole = false): Records {
  if (object.kind === 'sem') return setRecords(object, survey, isWhole);
  if (object.kind === 'msg') {
    return {
      recorded: [
        ...follow('last receiver', object.receivePid, object.lastReceived, survey),
        ...follow('last sender', object.sendPid, object.lastSent, survey),
      ],
    };
  }
  const lastUse = Math.max(object.lastAttached, object.lastDetached);
  return {
    attachments: object.attached,
    recorded: [
      ...follow('creator', object.creatorPid, object.changed, survey),
      ...follow('last user', object.lastPid, lastUse, survey),
    ],
  };
}
