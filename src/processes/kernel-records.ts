// What the kernel's records say about the users of a System V object.
import { getOrSet } from '../base/collections';
import { errorCode, hasCode } from '../base/errors';
import { lastActive, type SysvObject, type SysvSet } from '../base/objects';
import { hasLibc } from '../libc/binding';
import { lastPidOf, setValues, waiterCount } from '../libc/semaphores';
import type { Facts, Recorded } from '../verdict/facts';
import { haltOf, type Halt } from './halt';
import type { Process } from './process-table';
import type { ProcessSurvey } from './process-survey';

/** How much to read: enough for a state, enough to remove the object, or everything. */
export type Depth = 'state' | 'removal' | 'whole';

const SMALL_SET = 32;

type Records = Pick<Facts, 'recorded'> & Partial<Pick<Facts, 'waiters' | 'whyUnread'>>;

const halts = new WeakMap<Process, Halt | undefined>();

/** `time` is the latest at which the process can have used the object, or 0 if none ever did. */
function follow(
  role: Recorded['role'],
  pid: number,
  time: number,
  { table }: ProcessSurvey,
): Recorded[] {
  if (pid === 0) return time === 0 ? [] : [{ role, pid, fate: 'foreign' }];
  const found = table.findAsOf(pid, time);
  if (typeof found === 'string') return [{ role, pid, fate: found }];
  // Our own PID can be a true one too: `sem run` becomes its command.
  return [
    { role, pid, fate: 'live', name: found.name, halt: () => getOrSet(halts, found, haltOf) },
  ];
}

function readSet(set: SysvSet, survey: ProcessSurvey, depth: Depth): Records {
  const values = setValues(set.id, set.nsems);
  const pids = new Set<number>();
  const recorded: Recorded[] = [];
  for (const [num, value] of values.entries()) {
    const pid = lastPidOf(set.id, num);
    // PID 0 is a semaphore that nobody touched, or one touched from a namespace out of view.
    if (pids.has(pid) || (pid === 0 && value === 0 && !survey.sharesIpcWithHost)) continue;
    pids.add(pid);
    recorded.push(...follow('last user', pid, lastActive(set), survey));
    if (depth !== 'whole' && recorded.at(-1)?.fate === 'live') return { recorded };
  }
  if (pids.size === 0 && set.lastOp !== 0)
    recorded.push({ role: 'last user', pid: 0, fate: 'foreign' });

  // Counting waiters takes two more calls for each semaphore, and we have seen them already unless
  // one is out of view. A removal does not rely on that.
  const isInView = survey.seesAllWaits && recorded.every(({ fate }) => fate !== 'foreign');
  if (depth === 'state' && isInView && set.nsems > SMALL_SET) return { recorded };
  return {
    recorded,
    waiters: values.reduce((total, value, num) => total + waiterCount(set.id, num, value), 0),
  };
}

function setRecords(set: SysvSet, survey: ProcessSurvey, depth: Depth): Records {
  if (!hasLibc())
    return { recorded: [], whyUnread: 'its semaphores cannot be read without ffi-rs' };
  try {
    return readSet(set, survey, depth);
  } catch (error) {
    if (!errorCode(error)) throw error;
    const isDenied = hasCode(error, 'EACCES');
    return {
      recorded: [],
      whyUnread: isDenied ? 'we may not read its semaphores' : 'it has just been removed',
    };
  }
}

export function kernelRecords(object: SysvObject, survey: ProcessSurvey, depth: Depth): Records {
  if (object.kind === 'sem') return setRecords(object, survey, depth);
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
    recorded: [
      ...follow('creator', object.creatorPid, object.changed, survey),
      ...follow('last user', object.lastPid, lastUse, survey),
    ],
  };
}
