// How ipcs shows sizes, times and owners.
import type { Integer } from '../base/numbers';
import type { Kind, SysvObjects } from '../base/objects';
import { toBytes } from '../base/text';
import { userName } from '../ipc/accounts';
import { describeUnreadableRow, listSysv } from '../ipc/sysv';
import { hasLibc } from '../libc/binding';
import { ctime, decimalPoint } from '../libc/locale';
import { formatSize } from './numbers';
import type { Console } from './tool';

export type Unit = 'default' | 'bytes' | 'human';

const NOT_SET = 'Not set';

function memoised<T>(compute: (key: number) => T): (key: number) => T {
  const known = new Map<number, T>();
  return (key) => {
    let value = known.get(key);
    if (value === undefined) known.set(key, (value = compute(key)));
    return value;
  };
}

let point: string | undefined;

export function humanSize(size: Integer): string {
  return formatSize(size, (point ??= hasLibc() ? decimalPoint() : '.'));
}

function ctimeWithoutLibc(seconds: number): string {
  const [weekday, month, day, year, time] = new Date(seconds * 1000).toString().split(' ');
  return [weekday, month, day?.replace(/^0/, ' '), time, year].join(' ');
}

export const longTime = memoised((seconds) =>
  seconds === 0 ? NOT_SET : hasLibc() ? ctime(seconds) : ctimeWithoutLibc(seconds),
);

/** Without the weekday and the year. */
export const shortTime = memoised((seconds) =>
  seconds ? longTime(seconds).slice(4, 19) : NOT_SET,
);

/** Cut or padded to ten bytes, even in the middle of a character. */
export const ownerCell = memoised((uid) => toBytes(userName(uid).padEnd(10)).subarray(0, 10));

export function objectsOf<K extends Kind>(kind: K, out: Console): SysvObjects[K][] {
  const { objects, unreadable } = listSysv(kind);
  for (const row of unreadable) out.warn(describeUnreadableRow(kind, row));
  return objects;
}
