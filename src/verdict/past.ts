// What follows from an object's history in the record, and the processes that are alive now.
import { addTo } from '../base/collections';
import type { Host, LiveProcess } from './facts';
import type { History, RecordedProcess } from './history';

export const everyone = ({ maker, users }: History) => (maker ? [maker, ...users] : users);

export const roleIn = (history: History, process: RecordedProcess) =>
  process === history.maker ? 'made it' : 'used it';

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

/**
 * The record saw its whole life, and it was dropped and not handed on: its maker failed or was
 * killed, and nobody has made good use of it since. A maker that exits with 0 may have left it for
 * a process that has yet to look it up, as a client of IPC::Shareable does.
 */
export function wasAbandoned(history: History | undefined): history is History {
  const { isWhole, maker, users = [] } = history ?? {};
  if (!isWhole || !maker || ['running', 'unknown', 'exit 0'].includes(maker.end)) return false;
  const last = users.reduce((a, b) => (b.lastUsed > a.lastUsed ? b : a), maker);
  return last.end !== 'exit 0';
}
