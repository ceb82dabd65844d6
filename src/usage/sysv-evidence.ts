// What the kernel's records say about the users of a System V object.
import { errorCode, hasCode } from '../base/errors';
import {
  isGivenAway,
  lastActive,
  type SysvObject,
  type SysvQueue,
  type SysvSet,
} from '../base/objects';
import { hasLibc } from '../libc/binding';
import { semaphoreActivity, setValues } from '../libc/semaphores';
import type { ProcessSurvey } from './process-survey';
import type { Process } from './processes';
import type { Evidence, Recorded } from './state';

type Findings = Pick<Evidence, 'recorded'> & Partial<Evidence>;

/** The kernel's times are cut to whole seconds, and /proc's to hundredths. */
const CLOCK_SLACK = 1.05;
const GROUP_AND_OTHERS = 0o077;

function existedAt(process: Process, time: number, { table }: ProcessSurvey): boolean {
  // A time before boot means that the clock was set since, and the two cannot be compared.
  return process.started <= time + CLOCK_SLACK || time + CLOCK_SLACK < table.boot;
}

/** `time` is the latest at which the process can have used the object, or 0 if none ever did. */
function trace(
  role: Recorded['role'],
  pid: number,
  time: number,
  survey: ProcessSurvey,
): Recorded[] {
  if (pid === 0) return time === 0 ? [] : [{ role, pid, fate: 'foreign' }];
  const found = survey.table.find(pid);
  if (typeof found === 'string') return [{ role, pid, fate: found }];
  // Our own PID can only be a reused one, as looking at an object records nothing.
  const isSame = pid !== process.pid && existedAt(found, time, survey);
  return [isSame ? { role, pid, fate: 'live', name: found.name } : { role, pid, fate: 'reused' }];
}

/** A daemon makes a lock as root and gives it to its workers' user, and they come and go. */
function heirOf(object: SysvQueue | SysvSet, survey: ProcessSurvey): Partial<Evidence> {
  if (!isGivenAway(object)) return {};
  const time = lastActive(object);
  const heir = survey.members.find(
    (member) => existedAt(member, time, survey) && member.uids.includes(object.uid),
  );
  return survey.whyHidden ? { heir, blindness: survey.whyHidden } : { heir };
}

/** The kernel does not count a queue's waiters, so every process that could be one must be seen. */
function unseenWaiter(queue: SysvQueue, survey: ProcessSurvey): string | undefined {
  if (survey.whyHidden) return survey.whyHidden;
  if (survey.sharesIpcWithHost) return 'a process of the host could be waiting on it';
  const mayUse = ({ uids }: Process) =>
    (queue.mode & GROUP_AND_OTHERS) !== 0 || uids.includes(queue.uid) || uids.includes(queue.cuid);
  const suspect = survey.possibleWaiters.find(mayUse);
  return (
    suspect &&
    `we may not look at PID ${suspect.pid} (${suspect.name}), which could be waiting on it`
  );
}

function setFindings(set: SysvSet, survey: ProcessSurvey): Findings {
  if (!hasLibc())
    return { recorded: [], blindness: 'its semaphores cannot be read without ffi-rs' };
  const pids = new Set<number>();
  let waiters = 0;
  try {
    setValues(set.id, set.nsems).forEach((value, num) => {
      const { pid, ncount, zcount } = semaphoreActivity(set.id, num);
      waiters += ncount + zcount;
      // PID 0 is a semaphore that nobody touched, or one touched from a namespace out of view.
      if (pid !== 0 || value !== 0 || survey.sharesIpcWithHost) pids.add(pid);
    });
  } catch (error) {
    if (!errorCode(error)) throw error;
    return {
      recorded: [],
      blindness: hasCode(error, 'EACCES')
        ? 'we may not read its semaphores'
        : 'it has just been removed',
    };
  }
  if (pids.size === 0 && set.lastOp !== 0) pids.add(0);
  const recorded = Array.from(pids).flatMap((pid) =>
    trace('last user', pid, lastActive(set), survey),
  );
  return { recorded, waiters, ...heirOf(set, survey) };
}

export function sysvFindings(object: SysvObject, survey: ProcessSurvey): Findings {
  if (object.kind === 'sem') return setFindings(object, survey);
  if (object.kind === 'msg') {
    return {
      recorded: [
        ...trace('last receiver', object.receivePid, object.lastReceived, survey),
        ...trace('last sender', object.sendPid, object.lastSent, survey),
      ],
      blindness: unseenWaiter(object, survey),
      ...heirOf(object, survey),
    };
  }
  return {
    attachments: object.attached,
    recorded: [
      ...trace('creator', object.creatorPid, object.changed, survey),
      ...trace(
        'last user',
        object.lastPid,
        Math.max(object.lastAttached, object.lastDetached),
        survey,
      ),
    ],
  };
}
