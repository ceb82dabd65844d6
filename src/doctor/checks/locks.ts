// Checks for locks that will never be given back. A mutex names its owner. For a System V
// semaphore, the last process that changed it is taken to be the holder.
import { groupBy, unique } from '../../base/collections';
import { tolerate } from '../../base/errors';
import { formatDuration } from '../../base/format';
import type { SysvSet } from '../../base/objects';
import { ipckitLine } from '../../host/ipc-folders';
import { refOf } from '../../ipc/refs';
import { readStrings } from '../../procfs/process';
import { heldSlotsIn } from '../../processes/ipckit-process';
import type { Process } from '../../processes/process-table';
import type { Thread } from '../../processes/threads';
import { named } from '../../verdict/state';
import { LASTING, lineAbout, namesOf, pidsOf, type Check, type Problem } from '../check';
import type { Look } from '../look';
import type { Lock, LockWait } from '../wait-graph';

export const nameOfThread = ({ process, tid }: Thread) =>
  tid === process.pid ? named(process) : `thread ${tid} of ${named(process)}`;

export const whoWaits = (waits: { process: Process }[]) =>
  `${namesOf(waits)} ${pidsOf(waits).length === 1 ? 'waits' : 'wait'}`;

/** What every finding about these waits has. */
export function aboutWaits(waits: LockWait[]): Pick<Problem, 'refs' | 'pids' | 'fix'> {
  const refs = unique(waits.flatMap(({ lock }) => (lock.object ? refOf(lock.object) : [])));
  const fix = refs.length > 0 ? lineAbout('stat', refs) : ipckitLine('shm usage');
  return { refs, pids: pidsOf(waits), fix };
}

/** The containers of a pod share /dev/shm, but do not see each other's processes. */
export const outsiders = ({ inspector }: Look) =>
  inspector.survey.isInContainer
    ? ' If another container shares this memory, run doctor on the host to be sure.'
    : '';

/** Whether it is the command of a `sem run` on this set, or was started by that command. */
function isUnderRun({ folder }: Process, set: SysvSet): boolean {
  const entries = tolerate(() => readStrings(folder, 'environ'))?.split('\0');
  return entries?.flatMap(heldSlotsIn).includes(refOf(set)) ?? false;
}

/** Gives a function that finds the waits which keep a lock's holder from giving it back. */
function obstaclesAmong(waits: LockWait[], { inspector }: Look) {
  const { table, members } = inspector.survey;
  const own = groupBy(waits, ({ process }) => process.pid);
  const inFamily = groupBy(
    waits.flatMap((wait) => table.lineageOf(wait.process).map(({ pid }) => ({ pid, wait }))),
    ({ pid }) => pid,
  );
  // A process that is still at work may end its run, or stop the waiter that it started.
  const hasBusyRun = (set: SysvSet) =>
    Array.from(members()).some((each) => !inFamily.has(each.pid) && isUnderRun(each, set));
  return ({ sysv, mutex }: Lock): LockWait[] => {
    if (!sysv?.taker) return waits.filter(({ thread }) => thread === mutex?.thread);
    const family = inFamily.get(sysv.taker);
    const process = table.live(sysv.taker);
    // `sem run` becomes its command, which is taken to wait for the processes that it starts.
    return family && process && isUnderRun(process, sysv.set) && !hasBusyRun(sysv.set)
      ? family.map(({ wait }) => wait)
      : (own.get(sysv.taker) ?? []);
  };
}

export const tookItself = ({ lock, process }: LockWait) => lock.sysv?.taker === process.pid;

/** Each cycle once. */
function cyclesIn(look: Look): LockWait[][] {
  const waits = look
    .graph()
    .waits.filter((wait) => wait.lock.mutex ?? (wait.lock.sysv?.taker && !tookItself(wait)));
  if (waits.length === 0) return [];
  const obstaclesOf = obstaclesAmong(waits, look);
  const seen = new Set<Lock>();
  const cycles = new Map<string, LockWait[]>();
  // The path holds the waits that have led from one lock to the next.
  function follow(wait: LockWait, path: LockWait[]): void {
    const start = path.findIndex(({ lock }) => lock === wait.lock);
    if (start >= 0) {
      const cycle = [wait, ...path.slice(start + 1)];
      cycles.set(
        cycle
          .map(({ lock }) => `${lock.name} ${holderOf(lock)}`)
          .sort()
          .join(),
        cycle,
      );
    }
    if (seen.has(wait.lock)) return;
    seen.add(wait.lock);
    for (const next of obstaclesOf(wait.lock)) follow(next, [...path, wait]);
  }
  for (const wait of waits) follow(wait, []);
  return Array.from(cycles.values());
}

/** An idle consumer also waits for what it took last, so only a wait that looks like locking counts. */
function selfDeadlocksIn(look: Look): LockWait[][] {
  const graph = look.graph();
  const own = graph.waits.filter((wait) => wait.isLocking && tookItself(wait));
  return Array.from(groupBy(own, ({ process }) => process))
    .filter(([process]) => graph.threadsOf(process).every((thread) => graph.isAsleep(thread)))
    .map(([, waits]) => waits);
}

export const deadlocksIn = (look: Look) => [...cyclesIn(look), ...selfDeadlocksIn(look)];

const holderOf = ({ sysv, mutex }: Lock) => sysv?.taker ?? mutex?.owner ?? 0;

function describeStep(wait: LockWait, next = wait): string {
  const { name, mutex } = wait.lock;
  const start = `${nameOfThread(wait.thread)} waits for ${name}, which`;
  if (mutex?.thread)
    return `${start} ${mutex.thread === wait.thread ? 'it holds itself' : `${nameOfThread(mutex.thread)} holds`}`;
  if (tookItself(wait)) return `${start} that same process took last`;
  const [taker, { pid }] = [holderOf(wait.lock), next.process];
  return `${start} PID ${taker} took last${pid === taker ? '' : ` and holds for its descendant PID ${pid}`}`;
}

export const DEADLOCK: Check = {
  name: 'deadlock',
  help: 'a cycle of processes or threads, each waiting for a lock that the next one has',
  find: (look) =>
    deadlocksIn(look).map((cycle) => {
      const steps = cycle.map((wait, at) => describeStep(wait, cycle[(at + 1) % cycle.length]));
      const verdict = cycle.every(({ lock }) => lock.mutex)
        ? 'There is a deadlock'
        : 'A deadlock is likely';
      const marks = cycle.map(({ lock }) => {
        // In a larger set, other processes may go on using other semaphores.
        const set = lock.sysv?.set;
        return [lock.name, holderOf(lock), set && set.nsems <= cycle.length && set.lastOp].join();
      });
      return {
        severity: 'error',
        ...aboutWaits(cycle),
        message: `${verdict}: ${steps.join('; ')}. ${pidsOf(cycle).length > 1 ? 'One of them' : 'It'} has to be ended.`,
        fingerprints: [marks.sort().join()],
      };
    }),
};

export function hasDeadHolder({ sysv, mutex }: Lock, look: Look): boolean {
  const { table } = look.inspector.survey;
  if (mutex) return !mutex.thread && (look.seesEveryHolder() || table.find(mutex.owner) === 'gone');
  if (!sysv?.taker) return false;
  const found = table.findAsOf(sysv.taker, sysv.set.lastOp);
  return found === 'gone' || found === 'reused';
}

function describeDeadHolder(
  lock: Lock,
  waits: LockWait[],
  look: Look,
): Pick<Problem, 'severity' | 'message'> {
  const start = `${whoWaits(waits)} for ${lock.name}, and`;
  if (!lock.sysv) {
    const robust =
      lock.mutex?.kind === 'mutex'
        ? ' A robust mutex (PTHREAD_MUTEX_ROBUST) would survive this.'
        : '';
    return {
      severity: 'error',
      message: `${start} its owner, thread ${holderOf(lock)}, is gone. Nobody can unlock it: end the programs that share it, and have them set it up again.${robust}${outsiders(look)}`,
    };
  }
  const idle = (look.now - lock.sysv.set.lastOp) * 1000;
  const gone = `${start} PID ${holderOf(lock)}, which took it last, is gone.`;
  const remedy = `nobody will give it back; '${ipckitLine('sem post')}' or '${ipckitLine('sem op')}' can.`;
  if (waits.some(({ isLocking }) => isLocking))
    return { severity: 'warning', message: `${gone} It is used as a lock, and ${remedy}` };
  return {
    severity: idle >= LASTING ? 'warning' : 'note',
    message: `${gone} The set has been idle for ${formatDuration(idle)}. For a counter of work that is normal. If it is a lock, ${remedy}`,
  };
}

export const DEAD_HOLDER: Check = {
  name: 'dead-holder',
  help: 'processes that wait for a System V semaphore whose last taker is gone, or for a process-shared mutex or read-write lock whose owner is',
  find: (look) =>
    Array.from(groupBy(look.graph().waits, ({ lock }) => lock))
      .filter(([lock]) => hasDeadHolder(lock, look))
      .map(([lock, waits]) => ({
        ...aboutWaits(waits),
        ...describeDeadHolder(lock, waits, look),
        fingerprints: [`${lock.name} ${holderOf(lock)}`],
      })),
};
