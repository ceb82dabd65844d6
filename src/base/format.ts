// Sizes, durations, times and modes as people read them.
import { memoised } from './memoised';
import type { Integer } from './numbers';

export const SIZE_UNITS = 'kmgtpe';
export const MILLISECONDS: Record<string, number> = {
  ms: 1,
  s: 1e3,
  m: 6e4,
  h: 36e5,
  d: 864e5,
  w: 6048e5,
};

export const formatMode = memoised((mode) => mode.toString(8).padStart(4, '0'));

/** `512B`, `1.5K`, `12M`: a size that `parseSize` reads back. */
export function formatSize(bytes: Integer): string {
  let value = Number(bytes);
  let power = 0;
  for (; value >= 1023.5 && power < SIZE_UNITS.length; power++) value /= 1024;
  const rounded = value < 10 ? Math.round(value * 10) / 10 : Math.round(value);
  return `${rounded}${`b${SIZE_UNITS}`.charAt(power).toUpperCase()}`;
}

/** In the largest whole unit, such as `3h`. */
export function formatDuration(milliseconds: number): string {
  const [unit, each] = Object.entries(MILLISECONDS)
    .slice(1, -1)
    .findLast(([, length]) => milliseconds >= length) ?? ['s', 1000];
  return `${Math.max(0, Math.floor(milliseconds / each))}${unit}`;
}

const END_OF_YEAR_9999 = 253402300799;
const two = (number: number) => (number < 10 ? `0${number}` : number);

let lastSecond = NaN;
let lastText = '';

/** Not `toISOString`, whose first call spends 5 ms on time zones. Neighbouring rows often repeat. */
export function isoTime(seconds: number): string {
  // A file's times can be anything, far beyond what a Date holds.
  const second = Math.min(Math.max(Math.floor(seconds), 0), END_OF_YEAR_9999);
  if (second !== lastSecond) {
    const date = new Date(second * 1000);
    const day = `${date.getUTCFullYear()}-${two(date.getUTCMonth() + 1)}-${two(date.getUTCDate())}`;
    lastText = `${day}T${two(date.getUTCHours())}:${two(date.getUTCMinutes())}:${two(date.getUTCSeconds())}Z`;
    lastSecond = second;
  }
  return lastText;
}
