import { hasLibc } from '../libc/binding';
import { ctime } from '../libc/locale';

/** Such as `2026-12-20 07:17:53 +0100`, in the zone that libc takes from TZ. */
export function localTime(exact: number): string {
  const seconds = Math.min(Math.max(Math.floor(exact), 0), 2 ** 37);
  const wallClock = hasLibc() ? Date.parse(`${ctime(seconds)} UTC`) : seconds * 1000;
  const minutes = Math.round((wallClock / 1000 - seconds) / 60);
  const offset = Math.trunc(Math.abs(minutes) / 60) * 100 + (Math.abs(minutes) % 60);
  const time = new Date(wallClock).toISOString().slice(0, 19).replace('T', ' ');
  return `${time} ${minutes < 0 ? '-' : '+'}${String(offset).padStart(4, '0')}`;
}
