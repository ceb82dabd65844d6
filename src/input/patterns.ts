// The values of --match and --exclude.
import { KINDS } from '../base/objects';
import type { Predicate } from '../ipc/filter';
import { formatKey, parseKey, refOf } from '../ipc/refs';
import { globToRegExp } from './glob';

const KIND_AND_REST = new RegExp(`^(?:(${KINDS.join('|')}):)?(.*)$`, 'is');

/** `prefix` is a kind and its colon, or nothing. */
function splitKind(text: string): { prefix: string; rest: string } {
  const [, kind, rest = ''] = KIND_AND_REST.exec(text) ?? [];
  return { prefix: kind ? `${kind.toLowerCase()}:` : '', rest };
}

/** A key in any spelling, as it is printed. Anything else stays as it is. */
function printedKey(text: string): string {
  const hex = /^0x([\da-f]{1,7})$/i.exec(text)?.[1];
  if (hex) return `0x${hex.padStart(8, '0')}`;
  const key = /^(key:[+-]?\w+$|ftok:)/i.test(text) ? parseKey(text) : undefined;
  return key === undefined ? text : formatKey(key);
}

/** Tests the ref, and the name or the key, with a kind in front if the pattern has one. */
export function parsePattern(text: string): Predicate {
  const { prefix, rest } = splitKind(text);
  const exact = globToRegExp(prefix + rest);
  const forKeys = globToRegExp(prefix + printedKey(rest), 'i');
  const mayBeKey = !prefix || /^(0x|key:|ftok:)/i.test(rest);
  return (object) => {
    if (exact.test(refOf(object))) return true;
    const kind = prefix && `${object.kind}:`;
    if (object.family === 'posix') return exact.test(kind + object.name);
    return mayBeKey && forKeys.test(kind + formatKey(object.key));
  };
}

/** The patterns that someone who typed `text` may have meant. */
function readings(text: string): string[] {
  const { prefix, rest } = splitKind(text.trim());
  const [, folder, file = rest] = /^\/dev\/(shm|mqueue)\/(.*)$/s.exec(rest) ?? [];
  const name = file.replace(/^\//, '');
  const kinds = folder === 'mqueue' ? ['msg:'] : folder ? ['shm:', 'sem:'] : [prefix];
  const meant = [text, ...kinds.map((kind) => `${kind}/${name}`)];
  if (name.startsWith('sem.')) meant.push(`sem:/${name.slice('sem.'.length)}`);
  if (/^\d+$/.test(rest)) meant.push(`${prefix || '???:'}${rest}`);
  // A key's leading zeros may have been left out.
  for (let zeros = ''; /^0x/i.test(rest) && zeros.length < 8; zeros += '0')
    meant.push(`${prefix}0x${zeros}${rest.slice(2)}`);
  return meant;
}

/** An exclusion that misses is costly, so it covers every likely reading, and a list with commas. */
export function parseExclusion(text: string): Predicate {
  const isList = text.includes(',') && !/ftok:/i.test(text);
  const items = isList ? [text, ...text.split(',').filter((item) => item.trim())] : [text];
  const tests = items.flatMap(readings).map(parsePattern);
  return (object) => tests.some((test) => test(object));
}
