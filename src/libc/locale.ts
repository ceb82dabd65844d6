import { C } from './abi';
import { abi } from './binding';
import { call, cString, Returns } from './call';
import { copyFrom, readString } from './memory';

/** `Sun Dec 20 06:17:53 2026`, in the zone that libc takes from TZ. Node's rules differ. */
export function ctime(seconds: number): string {
  const time = Buffer.alloc(8);
  time.writeBigInt64LE(BigInt(seconds));
  const text = Buffer.alloc(64);
  call('ctime_r', [time, text], Returns.long);
  return text.toString('latin1', 0, text.indexOf(0)).trimEnd();
}

/** The decimal point of the user's locale. */
export function decimalPoint(): string {
  const layout = abi().structs['struct lconv'];
  call('setlocale', [C.LC_NUMERIC, cString('')], Returns.long);
  const conventions = copyFrom(call('localeconv', [], Returns.long), layout.size);
  const point = readString(conventions, layout.decimal_point);
  call('setlocale', [C.LC_NUMERIC, cString('C')], Returns.long);
  return point;
}
