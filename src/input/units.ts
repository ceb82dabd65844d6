// Numbers as users type them. Each parser checks the range, so nothing wraps on its way to libc.
import { usageError } from '../base/errors';
import { MILLISECONDS, SIZE_UNITS } from '../base/format';
import { LONG_MAX, narrow, type Integer } from '../base/numbers';
import { quote } from '../base/text';

const SIZE = /^(\d+)(?:\.(\d+))? ?(?:([kmgtpe])(i?b?)|b?)$/i;
const DURATION_PART =
  /(\d+(?:\.\d+)?|\.\d+) *(?:(ms)(?:ecs?)?|(milli)seconds?|(s)(?:ec(?:ond)?s?)?|(m)(?:in(?:ute)?s?)?|(h)(?:(?:ou)?rs?)?|(d)(?:ays?)?|(w)(?:eeks?)?)(?![a-z]) */giy;
const LONGEST_DURATION = 36500 * 864e5;

export function parseInteger(text: string, min: Integer, max: Integer): Integer {
  const value = /^[+-]?\d+$/.test(text.trim()) ? BigInt(text.trim()) : undefined;
  if (value !== undefined && value >= min && value <= max) return narrow(value);
  throw usageError(`${quote(text)} is not a whole number from ${min} to ${max}`);
}

export function integerFrom(min: number, max = Number.MAX_SAFE_INTEGER) {
  return (text: string): number => Number(parseInteger(text, min, max));
}

/** A fraction of a byte is dropped. */
export function parseSize(text: string, max: Integer = LONG_MAX): Integer {
  const [, whole, fraction = '', letter, style] = SIZE.exec(text.trim()) ?? [];
  if (whole === undefined || (fraction && !letter)) {
    throw usageError(`${quote(text)} is not a size such as 4096, 64K, 1.5GiB or 2MB`);
  }
  const power = letter ? SIZE_UNITS.indexOf(letter.toLowerCase()) + 1 : 0;
  const unit = (style?.toLowerCase() === 'b' ? 1000n : 1024n) ** BigInt(power);
  const size = (BigInt(whole + fraction) * unit) / 10n ** BigInt(fraction.length);
  if (size > max) throw usageError(`${quote(text)} is too large: the most is ${max} bytes`);
  return narrow(size);
}

export function sizeUpTo(max = Number.MAX_SAFE_INTEGER, min = 0) {
  return (text: string): number => {
    const size = Number(parseSize(text, max));
    if (size < min) throw usageError(`${quote(text)} is too small: the least is ${min}`);
    return size;
  };
}

/** A size, or a position as a hex dump gives it. */
export function parseOffset(text: string): number {
  return sizeUpTo()(/^0x[\da-f]+$/i.test(text.trim()) ? String(BigInt(text.trim())) : text);
}

/** In milliseconds. */
export function parseDuration(text: string): number {
  const spelled = text.trim().replace(/^[\d.]+$/, '$&s');
  const parts = Array.from(spelled.matchAll(DURATION_PART));
  if (parts.length === 0 || parts.map(([part]) => part).join('') !== spelled) {
    const hint = /mo|y/i.test(text) ? '; give months and years in days' : '';
    throw usageError(
      `${quote(text)} is not a duration such as 500ms, 30s, 10min, 1h30m or 7d${hint}`,
    );
  }
  let total = 0;
  for (const [, count, ...units] of parts) {
    const unit = units.join('').toLowerCase().replace('milli', 'ms');
    total += Number(count) * (MILLISECONDS[unit] ?? 0);
  }
  if (total > LONGEST_DURATION) throw usageError(`${quote(text)} is too long: the most is 36500d`);
  return total;
}

export function parseMode(text: string): number {
  if (/^0*[0-7]{1,3}$/.test(text.trim())) return parseInt(text, 8);
  throw usageError(`${quote(text)} is not an octal mode from 0 to 0777, such as 0640`);
}

export function oneOf<T extends string>(choices: readonly T[]) {
  return (text: string): T => {
    const choice = choices.find((each) => each.toLowerCase() === text.trim().toLowerCase());
    if (choice === undefined)
      throw usageError(`${quote(text)} is not one of ${choices.join(', ')}`);
    return choice;
  };
}
