// Checks for semaphores that will never be given back. The kernel records no holder, so the last
// process that changed a semaphore is taken to be the one.
import { groupBy, unique } from '../../base/collections';
import { Failure, tolerate } from '../../base/errors';
import type { SysvSet } from '../../base/objects';
import { ipckitLine } from '../../host/ipc-folders';
import { refOf } from '../../ipc/refs';
import { readSemaphores, type Semaphore } from '../../ipc/sem/semaphore';
import { readStrings } from '../../procfs/process';
import { heldSlotsIn } from '../../processes/ipckit-process';
import type { Holder } from '../../processes/process-scan';
import type { Process, ProcessTable } from '../../processes/processes';
import { named } from '../../verdict/state';
import { operationsOf } from '../../processes/waits';
import { namesOf, pidsOf, type Check } from '../check';
import type { Look } from '../look';

interface LockWait {
  waiter: Holder;
  set: SysvSet;
  /** Such as `sem:3`, or `semaphore 2 of sem:3`. */
  lock: string;
  /** The PID that took it last. */
  taker: number;
}

function semaphoresOf(set: SysvSet): Semaphore[] {
  try {
    return readSemaphores(set);
  } catch (error) {
    if (error instanceof Failure) return [];
    throw error;
  }
}

/** The semaphore that keeps a waiter from going on, if it waits to take one. */
function wantedBy(waiter: Holder, semaphores: Semaphore[]): Semaphore | undefined {
  const awaited = semaphores.filter(({ ncount, zcount }) => ncount || zcount);
  const steps = operationsOf(waiter);
  // Without the right to read its memory, there is no doubt only if all wait for the same one.
  if (!steps) return awaited.length === 1 && awaited[0]?.ncount ? awaited[0] : undefined;
  const blocking = steps.find(({ num, delta }) => {
    const value = semaphores[num]?.value ?? 0;
    // "Wait for zero, then add one" is a lock too.
    const isLock = delta === 0 && steps.some((step) => step.num === num && step.delta > 0);
    return isLock ? value > 0 : value + delta < 0;
  });
  return awaited.find(({ num }) => num === blocking?.num);
}

function lockWaits({ objects, inspector }: Look): LockWait[] {
  return objects.flatMap((set) => {
    // One that was only ever set has never been taken.
    if (set.family !== 'sysv' || set.kind !== 'sem' || set.lastOp === 0) return [];
    const waiters = inspector.holdersOf(set);
    const semaphores = waiters.length > 0 ? semaphoresOf(set) : [];
    return waiters.flatMap((waiter) => {
      const { num, pid } = wantedBy(waiter, semaphores) ?? {};
      const lock = set.nsems === 1 ? refOf(set) : `semaphore ${num ?? 0} of ${refOf(set)}`;
      return pid ? { waiter, set, lock, taker: pid } : [];
    });
  });
}

/** Whether it is the command of a `sem run` on this set, or was started by that command. */
function isUnderRun({ folder }: Process, set: SysvSet): boolean {
  const entries = tolerate(() => readStrings(folder, 'environ'))?.split('\0');
  return entries?.flatMap(heldSlotsIn).includes(refOf(set)) ?? false;
}

/** The process, its parent, and so on. */
function lineageOf(process: Process, table: ProcessTable): Process[] {
  const lineage = new Set<Process>();
  let next: Process | undefined = process;
  for (; next && !lineage.has(next); next = table.live(next.stat.parent)) lineage.add(next);
  return Array.from(lineage);
}

/** Gives the waits that keep the taker of a lock from giving it back. */
function obstaclesAmong(waits: LockWait[], { inspector }: Look) {
  const { table, scans } = inspector.survey;
  const own = groupBy(waits, ({ waiter }) => waiter.process.pid);
  const inFamily = groupBy(
    waits.flatMap((wait) =>
      lineageOf(wait.waiter.process, table).map(({ pid }) => ({ pid, wait })),
    ),
    ({ pid }) => pid,
  );
  // A process that is still at work may end its run, or stop the waiter that it started.
  const hasBusyRun = (set: SysvSet) =>
    scans.some(
      ({ process, sharesNamespace }) =>
        sharesNamespace && !inFamily.has(process.pid) && isUnderRun(process, set),
    );
  return ({ set, taker }: LockWait): LockWait[] => {
    const family = inFamily.get(taker);
    const process = table.live(taker);
    // `sem run` becomes its command, which is taken to wait for the processes that it starts.
    return family && process && isUnderRun(process, set) && !hasBusyRun(set)
      ? family.map(({ wait }) => wait)
      : (own.get(taker) ?? []);
  };
}

/** Each cycle once. A process that waits on what it took itself is only an idle consumer. */
function cyclesIn(look: Look): LockWait[][] {
  const waits = lockWaits(look).filter(({ waiter, taker }) => waiter.process.pid !== taker);
  if (waits.length === 0) return [];
  const obstaclesOf = obstaclesAmong(waits, look);
  const seen = new Set<string>();
  const cycles = new Map<string, LockWait[]>();
  // The path holds the waits that have led from one lock to the next.
  function follow(wait: LockWait, path: LockWait[]): void {
    const locks = path.map(({ lock }) => lock);
    const start = locks.indexOf(wait.lock);
    if (start >= 0) cycles.set(locks.slice(start).sort().join(), [wait, ...path.slice(start + 1)]);
    if (seen.has(wait.lock)) return;
    seen.add(wait.lock);
    for (const next of obstaclesOf(wait)) follow(next, [...path, wait]);
  }
  for (const wait of waits) follow(wait, []);
  return Array.from(cycles.values());
}

const refsOf = (waits: LockWait[]) => unique(waits.map(({ set }) => refOf(set)));

export const DEADLOCK: Check = {
  name: 'deadlock',
  help: 'a cycle of processes, each waiting on a semaphore that the next one took last',
  find: (look) =>
    cyclesIn(look).map((cycle) => {
      const steps = cycle.map(({ waiter, lock, taker }, at) => {
        const next = cycle[(at + 1) % cycle.length]?.waiter.process.pid ?? taker;
        const through = next === taker ? '' : ` and holds for its descendant PID ${next}`;
        return `${named(waiter.process)} waits for ${lock}, which PID ${taker} took last${through}`;
      });
      return {
        severity: 'error',
        refs: refsOf(cycle),
        pids: pidsOf(cycle.map(({ waiter }) => waiter)),
        message: `A deadlock is likely: ${steps.join('; ')}. One of them has to be stopped.`,
        fix: ipckitLine(`stat ${refsOf(cycle).join(' ')}`),
        // In a larger set, other processes may go on using other semaphores.
        fingerprints: [
          cycle
            .map(({ set, lock, taker }) => [lock, taker, set.nsems <= cycle.length && set.lastOp])
            .join(),
        ],
      };
    }),
};

export const DEAD_HOLDER: Check = {
  name: 'dead-holder',
  help: 'processes that wait on a lock whose last taker is gone',
  find(look) {
    const { table } = look.inspector.survey;
    const stuck = lockWaits(look).filter(({ set, taker }) => {
      const found = table.find(taker);
      return typeof found === 'string'
        ? found === 'gone'
        : !table.existedAt(found.started, set.lastOp);
    });
    return Array.from(
      groupBy(stuck, ({ lock, taker }) => `${lock}, and PID ${taker}`),
      ([what, waits]) => {
        const waiters = waits.map(({ waiter }) => waiter);
        return {
          severity: 'warning',
          refs: refsOf(waits),
          pids: pidsOf(waiters),
          message: `${namesOf(waiters)} ${waiters.length === 1 ? 'waits' : 'wait'} for ${what}, which took it last, is gone. If it is a lock, nobody will give it back; '${ipckitLine('sem post')}' or '${ipckitLine('sem op')}' can.`,
          fix: ipckitLine(`stat ${refsOf(waits).join(' ')}`),
          fingerprints: [what],
        };
      },
    );
  },
};
