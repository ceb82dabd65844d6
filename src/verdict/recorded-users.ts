// What follows from an object's history in the record, and the processes that are alive now.
import { addTo } from '../base/collections';
import { ONLY_READS } from '../programs/bystanders';
import type { Host, LiveProcess } from './facts';
import type { History, ProcessEnd, RecordedProcess } from './history';

export const everyone = ({ maker, users }: History) => (maker ? [maker, ...users] : users);

export const roleIn = (history: History, process: RecordedProcess) =>
  process === history.maker ? 'made it' : 'used it';

/** The same for each run of one program or script by one user. */
export const whatRan = ({ uid, program, script = '' }: RecordedProcess) =>
  `${uid} ${program} ${script}`;

/** Gives a function that finds a host's live processes by `keyOf`, and indexes each host once. */
export function indexBy<Key>(keyOf: (process: LiveProcess) => Key) {
  const indexes = new WeakMap<Host, Map<Key, LiveProcess[]>>();
  return (host: Host, key: Key): LiveProcess[] => {
    let index = indexes.get(host);
    if (!index) {
      indexes.set(host, (index = new Map<Key, LiveProcess[]>()));
      for (const process of host.processes) addTo(index, keyOf(process), process);
    }
    return index.get(key) ?? [];
  };
}

export const withPid = indexBy(({ pid }) => pid);

/** The record and /proc round the start of a process to hundredths of a second in their own ways. */
const SAME_START = 0.025;

/** The live process with this PID, unless that is a newer one. */
export function stillAlive(host: Host, then: { pid: number; startedAfterBoot: number }) {
  return withPid(host, then.pid).find(
    ({ started }) => Math.abs(started - host.boot - then.startedAfterBoot) <= SAME_START,
  );
}

/** Whether the history is whole, and `isBad` holds for the ends of both the maker and the last user. */
function endedBadly(history: History | undefined, isBad: (end: ProcessEnd) => boolean): boolean {
  const { isWhole, maker, users = [] } = history ?? {};
  if (!isWhole || !maker || !isBad(maker.end)) return false;
  const workers = users.filter(({ program }) => !ONLY_READS.test(program));
  return isBad(workers.reduce((a, b) => (b.lastUsed > a.lastUsed ? b : a), maker).end);
}

/**
 * It was dropped and not handed on, as its users failed or were killed. One that exits with 0 may
 * have left it for a process that has yet to look it up.
 */
export const wasAbandoned = (history: History | undefined) =>
  endedBadly(history, (end) => !['running', 'unknown', 'exit 0'].includes(end));

/** Stricter than `wasAbandoned`: a program that gets Ctrl-C or exits with 1 may leave a good file. */
export const hasCrashed = (history: History | undefined) =>
  endedBadly(history, (end) => /^SIG(KILL|SEGV|ABRT|BUS|ILL|FPE|SYS|TRAP)$/.test(end));
