// Checks for waits that no deadlock and no dead holder explains.
import { groupBy, unique } from '../../base/collections';
import { lastActive, type IpcObject } from '../../base/objects';
import { firstFew, plural } from '../../base/text';
import { ipckitLine } from '../../host/ipc-folders';
import { messagesOf } from '../../ipc/contents';
import { refOf } from '../../ipc/refs';
import type { Halt } from '../../processes/halt';
import type { Process } from '../../processes/process-table';
import { named } from '../../verdict/state';
import { LASTING, lineAbout, namesOf, pidsOf, type Check, type Problem } from '../check';
import type { Look } from '../look';
import type { Lock, LockWait } from '../wait-graph';
import {
  aboutWaits,
  deadlocksIn,
  hasDeadHolder,
  nameOfThread,
  outsiders,
  tookItself,
  whoWaits,
} from './locks';
import { progressOf } from './queues';

const MOST_NAMED = 4;
const RESUMING: Record<Halt, (pid: number) => string> = {
  stopped: (pid) => `Unless that is on purpose, 'kill -CONT ${pid}' lets it go on.`,
  traced: () => 'A debugger has stopped it, and has to let it go on or detach.',
  frozen: () => "Its cgroup has to be thawed, as with 'docker unpause' or 'systemctl thaw'.",
};

/** A process that cannot run, and what it holds up. */
interface Holdup {
  process: Process;
  object: IpcObject | undefined;
  waiters: { process: Process }[];
  effect: string;
  /** They change when those who wait get on without it. */
  marks: string[];
}

/** The halted processes to blame: the lock's holder if that is known, or else its other users. */
function haltedUsersOf(lock: Lock, look: Look): Process[] {
  const graph = look.graph();
  const taker = look.inspector.survey.table.live(lock.sysv?.taker ?? 0);
  const holder = taker ?? lock.mutex?.thread?.process;
  const isWaiter = (user: Process) =>
    graph.threadsOf(user).some((each) => graph.waitsFor(each, lock));
  const suspects = holder ? [holder] : lock.users().filter((user) => !isWaiter(user));
  // The users of a System V set are only guessed, which is not enough to blame one.
  if (!holder && (lock.sysv ?? lock.mutex)) return [];
  return lock.isEvent && !suspects.every(graph.haltOf) ? [] : suspects.filter(graph.haltOf);
}

function lockHoldups(look: Look): Holdup[] {
  return Array.from(groupBy(look.graph().waits, ({ lock }) => lock)).flatMap(([lock, waiters]) => {
    const role = lock.mutex ? 'holds' : lock.sysv ? 'took last' : 'has open';
    return haltedUsersOf(lock, look).map((process) => ({
      process,
      object: lock.object,
      waiters,
      effect: `${whoWaits(waiters)} for ${lock.name}, which it ${role}`,
      marks:
        lock.mutex || lock.sysv ? [lock.name] : waiters.map(({ thread }) => thread.fingerprint()),
    }));
  });
}

function queueHoldups(queue: IpcObject, look: Look): Holdup[] {
  if (queue.kind !== 'msg') return [];
  const { haltOf } = look.graph();
  const holders = look.inspector.holdersOf(queue);
  const waitingTo = (how: string) =>
    holders.filter((each) => each.how === how && !haltOf(each.process));
  const [senders, receivers] = [waitingTo('sending'), waitingTo('receiving')];
  const isBackedUp = receivers.length === 0 && Boolean(senders.length || messagesOf(queue));
  if (!isBackedUp && receivers.length === 0) return [];
  const [waiters, ownSide] = isBackedUp ? [senders, 'sending'] : [receivers, 'receiving'];
  const others = holders
    .filter(({ how, isWriteOnly }) => how !== ownSide && !(isBackedUp && isWriteOnly))
    .map(({ process }) => process);
  if (queue.family === 'sysv') {
    const { table } = look.inspector.survey;
    const last = table.liveSince(isBackedUp ? queue.receivePid : queue.sendPid, lastActive(queue));
    if (last) others.push(last);
  }
  // While the queue has room, or is empty, one process that runs is enough to serve it.
  if (senders.length === 0 && !others.every(haltOf)) return [];
  const ref = refOf(queue);
  const effect = !isBackedUp
    ? `${whoWaits(receivers)} for a message on ${ref}, to which it sends`
    : senders.length > 0
      ? `${whoWaits(senders)} for room in ${ref}, from which it receives`
      : `messages wait in ${ref}, from which it receives`;
  const marks = [`${ref} ${isBackedUp ? progressOf(queue) : lastActive(queue)}`];
  return unique(others)
    .filter(haltOf)
    .map((process) => ({ process, object: queue, waiters, effect, marks }));
}

export const STOPPED: Check = {
  name: 'stopped',
  help: 'a process that others wait for is stopped, traced or frozen',
  find(look) {
    const graph = look.graph();
    const holdups = [
      ...lockHoldups(look),
      ...look.objects.flatMap((each) => queueHoldups(each, look)),
    ];
    return Array.from(
      groupBy(holdups, ({ process }) => process),
      ([process, own]) => {
        const halt = graph.haltOf(process) ?? 'stopped';
        const waiters = own.flatMap((holdup) => holdup.waiters);
        const refs = unique(own.flatMap(({ object }) => (object ? refOf(object) : [])));
        // Under strace a process is stopped at each call, and yet goes on.
        const still = graph
          .threadsOf(process)
          .map((thread) => thread.fingerprint())
          .join();
        return {
          severity: 'warning',
          refs,
          pids: pidsOf([{ process }, ...waiters]),
          message: `${named(process)} is ${halt}, and ${firstFew(
            own.map(({ effect }) => effect),
            MOST_NAMED,
          )}. ${RESUMING[halt](process.pid)}`,
          fix: lineAbout('who', refs),
          fingerprints: own.flatMap(({ marks }) => marks.map((mark) => `${still} ${mark}`)),
        };
      },
    );
  },
};

function describeWaits(waits: LockWait[]): string {
  const each = Array.from(
    groupBy(waits, ({ lock }) => lock),
    ([{ name }, own]) => {
      const [only] = own;
      return `${only && own.length === 1 ? `${nameOfThread(only.thread)} waits` : whoWaits(own)} for ${name}`;
    },
  );
  const more =
    each.length > MOST_NAMED ? [`there are waits for ${each.length - MOST_NAMED} more`] : [];
  return [...each.slice(0, MOST_NAMED), ...more].join('; ');
}

/**
 * Any process may post a System V semaphore without having it open, so a consumer of a cron job's
 * work looks just like this. It is ruled out if one process waits for several that it took itself.
 */
function isBeyondDoubt(waits: LockWait[], look: Look): boolean {
  const sets = waits.flatMap(({ lock }) => lock.sysv?.set ?? []);
  const ownLocks = groupBy(waits.filter(tookItself), ({ process }) => process);
  return (
    look.seesEveryHolder() &&
    (sets.every((set) => (look.now - lastActive(set)) * 1000 >= LASTING) ||
      Array.from(ownLocks.values()).some((own) => unique(own.map(({ lock }) => lock)).length > 1))
  );
}

function stuckProblem(waits: LockWait[], look: Look): Problem {
  const locks = unique(waits.map(({ lock }) => lock));
  const mayBeIdle = locks.some(({ isEvent }) => isEvent) && !locks.some(({ mutex }) => mutex);
  const cause = mayBeIdle
    ? 'That is normal for a server with no clients. Otherwise the process that should wake it has ended.'
    : locks.length > 1
      ? 'This looks like a deadlock.'
      : 'A process may have ended while it held the lock, or may be waiting for a lock that it has itself.';
  const nobody =
    waits.length > 1
      ? 'Every process that could wake them is waiting too.'
      : 'No process that could wake it is at work.';
  return {
    severity: mayBeIdle ? 'note' : 'warning',
    ...aboutWaits(waits),
    message: `${describeWaits(waits)}. ${nobody} ${cause}${mayBeIdle ? '' : outsiders(look)}`,
    // Any of them may be the one that is seen twice, as more can join between the looks.
    fingerprints: waits.map(({ thread }) => `stuck ${thread.fingerprint()}`),
  };
}

function describeWakers(waits: LockWait[], look: Look): string {
  const graph = look.graph();
  const locks = unique(waits.map(({ lock }) => lock));
  const owners = locks.flatMap(({ mutex }) => mutex?.thread ?? []);
  if (owners.length === locks.length)
    return `The owner is ${firstFew(unique(owners).map(nameOfThread), MOST_NAMED)}.`;
  const takers = locks.flatMap(
    ({ sysv }) => look.inspector.survey.table.live(sysv?.taker ?? 0) ?? [],
  );
  const waiting = new Set(waits.map(({ thread }) => thread));
  const wakers = unique(locks.flatMap(graph.wakersOf)).filter((thread) => !waiting.has(thread));
  const last =
    takers.length > 0 ? `${namesOf(takers.map((process) => ({ process })))} took it last. ` : '';
  const within = new Set(waits.map(({ process }) => process));
  const names = unique(
    wakers.map(
      ({ process }) => `${within.has(process) ? 'another thread of ' : ''}${named(process)}`,
    ),
  );
  return names.length > 0
    ? `${last}The wait could be ended by ${firstFew(names, MOST_NAMED)}.`
    : `${last}No other process in view uses it, but one that starts later or is hidden from here could end the wait.`;
}

/** A timed wait that is tried again and again is the same wait, unless the lock has moved. */
function fingerprintOf({ thread, lock }: LockWait, look: Look): string {
  if (!thread.wait?.isTimed) return thread.fingerprint();
  const graph = look.graph();
  const mark = lock.mutex?.owner ?? lock.sysv?.set.lastOp;
  // A POSIX semaphore shows no movement, and idle listeners poll. So nobody must be left to post.
  const others = () => graph.wakersOf(lock).filter((each) => !graph.waitsFor(each, lock));
  return mark !== undefined || graph.stuckWith(others())
    ? [thread.tid, lock.name, mark].join()
    : thread.fingerprint();
}

/** Waiters that the kernel counts but we cannot see, as without root or under Yama in a container. */
function unseenProblems(look: Look): Problem[] {
  return look
    .graph()
    .unseenWaits()
    .map(({ set, name, waiters, pid }) => {
      const last = pid ? look.inspector.survey.table.find(pid) : 'hidden';
      const changer =
        typeof last !== 'string'
          ? ` ${named(last)} changed it last.`
          : last === 'gone'
            ? ` PID ${pid}, which changed it last, is gone.`
            : '';
      return {
        severity: 'note',
        refs: [refOf(set)],
        message: `${plural(waiters, 'process', 'processes')} that cannot be seen from here ${waiters === 1 ? 'waits' : 'wait'} for ${name}.${changer} Run as root on the host to find out why.`,
        fix: ipckitLine(`stat ${refOf(set)}`),
        fingerprints: [`${name} ${set.lastOp}`],
      };
    });
}

export const BLOCKED: Check = {
  name: 'blocked',
  help: 'processes that wait for a semaphore or mutex with no cause found, and who could wake them',
  find(look) {
    const graph = look.graph();
    const deadlocked = new Set(deadlocksIn(look).flatMap((cycle) => cycle.map(({ lock }) => lock)));
    const left = groupBy(graph.waits, ({ lock }) => lock);
    for (const lock of left.keys())
      if (deadlocked.has(lock) || hasDeadHolder(lock, look) || haltedUsersOf(lock, look).length > 0)
        left.delete(lock);
    const problems: Problem[] = [];
    for (const own of left.values()) {
      const stuck = graph.stuckWith(own.map(({ thread }) => thread));
      if (!stuck) continue;
      const group = Array.from(left.values())
        .filter((waits) => waits.some(({ thread }) => stuck.has(thread)))
        .flat();
      if (!isBeyondDoubt(group, look)) continue;
      for (const { lock } of group) left.delete(lock);
      problems.push(stuckProblem(group, look));
    }
    const rest = Array.from(left).flatMap(([{ isEvent }, waits]) => (isEvent ? [] : waits));
    const byObject = groupBy(rest, ({ lock }) => lock.object ?? lock);
    for (const waits of byObject.values())
      problems.push({
        severity: 'note',
        ...aboutWaits(waits),
        message: `${describeWaits(waits)}. ${describeWakers(waits, look)}`,
        fingerprints: waits.map((wait) => fingerprintOf(wait, look)),
      });
    return [...problems, ...unseenProblems(look)];
  },
};
