// How ipcs shows sizes, times and owners.
import { memoised } from '../base/memoised';
import type { Integer } from '../base/numbers';
import { toBytes } from '../base/text';
import { userName } from '../host/accounts';
import { hasLibc } from '../libc/binding';
import { ctime, decimalPoint } from '../libc/locale';
import { formatIpcsSize } from './numbers';

export type Unit = 'default' | 'bytes' | 'human';

const NOT_SET = 'Not set';

let point: string | undefined;

export function humanSize(size: Integer): string {
  return formatIpcsSize(size, (point ??= hasLibc() ? decimalPoint() : '.'));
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
