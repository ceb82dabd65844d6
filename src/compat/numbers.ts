// Numbers as util-linux reads and prints them, oddities included: scripts see the results.
import { Failure } from '../base/errors';
import { INT_MAX, INT_MIN, LONG_MAX, LONG_MIN, ULONG_MAX, type Integer } from '../base/numbers';

export const OUT_OF_RANGE = 'Numerical result out of range';

const DIGITS = { 0: /^(?:0x[\da-f]+|0[0-7]*|\d+)/i, 8: /^[0-7]+/, 10: /^\d+/ };
const UNITS = 'KMGTPEZY';

/** The start of `text` as strtol reads it, but unbounded. Base 0 goes by the prefix. */
export function strtol(
  text: string,
  base: 0 | 8 | 10,
): { value: bigint; rest: string } | undefined {
  const [lead = '', sign] = /^[ \t-\r]*([+-]?)/.exec(text) ?? [];
  const digits = DIGITS[base].exec(text.slice(lead.length))?.[0];
  if (digits === undefined) return undefined;
  const octal = base === 8 || (base === 0 && /^0\d/.test(digits));
  const magnitude = BigInt(octal ? `0o${digits}` : digits);
  return {
    value: sign === '-' ? -magnitude : magnitude,
    rest: text.slice(lead.length + digits.length),
  };
}

function parseFailure(what: string, text: string, why?: string): Failure {
  return new Failure(`failed to parse ${what}: '${text}'${why ? `: ${why}` : ''}`);
}

/** A whole argument as a number from INT_MIN to `most`. */
export function parseNumber(text: string, what: string, base: 0 | 10 = 10, most = INT_MAX): number {
  const parsed = strtol(text, base);
  const overflows =
    parsed && (parsed.value > (base ? LONG_MAX : ULONG_MAX) || parsed.value < LONG_MIN);
  if (!parsed || (parsed.rest && !overflows)) throw parseFailure(what, text);
  if (parsed.value < INT_MIN || parsed.value > most) throw parseFailure(what, text, OUT_OF_RANGE);
  return Number(parsed.value);
}

/** Each digit adds `unit / (10^place / digit)` in whole numbers, so 1.5K is exact and 1.7K is 2K. */
function fractionOf(unit: bigint, digits: string): bigint {
  let total = 0n;
  Array.from(digits, BigInt).forEach((digit, index) => {
    if (digit) total += unit / (10n ** BigInt(index + 1) / digit);
  });
  return total;
}

export function parseIpcmkSize(text: string): bigint {
  const parsed = /^\s*-/.test(text) ? undefined : strtol(text, 0);
  const tooLarge = () => parseFailure('size', text, OUT_OF_RANGE);
  if (parsed && parsed.value > ULONG_MAX) throw tooLarge();
  if (parsed?.rest === '') return parsed.value;
  const suffix = parsed && /^(?:\.(\d*))?([KMGTPEZYkmgtpezy])(i[Bb]|[Bb])?$/.exec(parsed.rest);
  if (!parsed || !suffix) throw parseFailure('size', text, 'Invalid argument');
  const [, fraction = '', letter = '', style] = suffix;
  const unit =
    (style?.length === 1 ? 1000n : 1024n) ** BigInt(UNITS.indexOf(letter.toUpperCase()) + 1);
  if (BigInt(fraction) > ULONG_MAX) throw tooLarge();
  const size = parsed.value * unit + fractionOf(unit, fraction.slice(0, 40));
  if (size > ULONG_MAX) throw tooLarge();
  return size;
}

export function formatIpcsSize(size: Integer, decimalPoint: string): string {
  if (size < 1024) return `${size}B`;
  const bytes = BigInt(size);
  const power = Math.floor((bytes.toString(2).length - 1) / 10);
  const unit = 1n << BigInt(10 * power);
  const tenths = (bytes * 10n + unit / 2n) / unit;
  const fraction = tenths % 10n ? `${decimalPoint}${tenths % 10n}` : '';
  return `${tenths / 10n}${fraction}${UNITS.charAt(power - 1)}`;
}
