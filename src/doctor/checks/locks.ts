// Checks for semaphores that will never be given back. The kernel records no holder, so the last
// process that changed a semaphore is taken to be the one.
import { groupBy, unique } from '../../base/collections';
import { Failure } from '../../base/errors';
import type { SysvSet } from '../../base/objects';
import { refOf } from '../../ipc/refs';
import { readSemaphores, type Semaphore } from '../../ipc/sem/semaphore';
import type { Holder } from '../../usage/process-scan';
import { named } from '../../usage/state';
import { operationsOf } from '../../usage/waits';
import { ipckitLine, namesOf, pidsOf, type Check, type Situation } from '../check';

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

function lockWaits({ objects, inspector }: Situation): LockWait[] {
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

/** Each cycle once. A process that waits on what it took itself is only an idle consumer. */
function cyclesIn(waits: LockWait[]): LockWait[][] {
  const others = waits.filter(({ waiter, taker }) => waiter.process.pid !== taker);
  const waitsOf = groupBy(others, ({ waiter }) => waiter.process.pid);
  const seen = new Set<number>();
  const cycles: LockWait[][] = [];
  function follow(pid: number, path: LockWait[]): void {
    const start = path.findIndex(({ waiter }) => waiter.process.pid === pid);
    if (start >= 0) cycles.push(path.slice(start));
    if (seen.has(pid)) return;
    seen.add(pid);
    for (const wait of waitsOf.get(pid) ?? []) follow(wait.taker, [...path, wait]);
  }
  for (const pid of waitsOf.keys()) follow(pid, []);
  return cycles;
}

const refsOf = (waits: LockWait[]) => unique(waits.map(({ set }) => refOf(set)));

export const DEADLOCK: Check = {
  name: 'deadlock',
  help: 'a cycle of processes, each waiting on a semaphore that the next one took last',
  looksTwice: true,
  find: (situation) =>
    cyclesIn(lockWaits(situation)).map((cycle) => {
      const steps = cycle.map(
        ({ waiter, lock, taker }) =>
          `${named(waiter.process)} waits for ${lock}, which PID ${taker} took last`,
      );
      return {
        severity: 'error',
        refs: refsOf(cycle),
        pids: pidsOf(cycle.map(({ waiter }) => waiter)),
        message: `A deadlock is likely: ${steps.join('; ')}. One of them has to be stopped.`,
        fix: ipckitLine(`stat ${refsOf(cycle).join(' ')}`),
        // In a larger set, other processes may go on using other semaphores.
        fingerprint: cycle
          .map(({ set, lock, taker }) => [lock, taker, set.nsems <= cycle.length && set.lastOp])
          .join(),
      };
    }),
};

export const DEAD_HOLDER: Check = {
  name: 'dead-holder',
  help: 'processes that wait on a lock whose last taker is gone',
  looksTwice: true,
  find(situation) {
    const { table } = situation.inspector.survey;
    const stuck = lockWaits(situation).filter(({ set, taker }) => {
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
          message: `${namesOf(waiters)} ${waiters.length === 1 ? 'waits' : 'wait'} for ${what}, which took it last, is gone. If it is a lock, nobody will give it back; 'ipckit sem post' or 'ipckit sem op' can.`,
          fix: ipckitLine(`stat ${refsOf(waits).join(' ')}`),
          fingerprint: what,
        };
      },
    );
  },
};
