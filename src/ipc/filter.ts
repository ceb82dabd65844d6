import type { Integer } from '../base/numbers';
import { lastActive, type IpcObject } from '../base/objects';
import { bytesOf } from './contents';
import { globToRegExp } from './glob';
import { formatKey, refOf } from './refs';

export type Predicate = (object: IpcObject) => boolean;

export interface Filter {
  owners: number[];
  match: Predicate[];
  exclude: Predicate[];
  olderThan?: number | undefined;
  largerThan: Integer | undefined;
}

/** Tests the ref, and the name or the key. */
export function parsePattern(text: string): Predicate {
  const exact = globToRegExp(text);
  // Keys are printed with eight lower-case digits, and people type them with fewer or in capitals.
  const padded = text.replace(
    /^(\w+:)?0x([\da-f]{1,7})$/i,
    (_, kind: string | undefined, hex: string) => `${kind ?? ''}0x${hex.padStart(8, '0')}`,
  );
  const forKeys = globToRegExp(padded, 'i');
  const namesKind = /^\w+:0x/i.test(text);
  return (object) => {
    if (exact.test(refOf(object))) return true;
    if (object.family === 'posix') return exact.test(object.name);
    return forKeys.test(`${namesKind ? `${object.kind}:` : ''}${formatKey(object.key)}`);
  };
}

/** Also takes a name without its slash: an exclusion that misses by one character is costly. */
export function parseExclusion(text: string): Predicate {
  const [asGiven, withSlash] = [parsePattern(text), parsePattern(`/${text}`)];
  return (object) => asGiven(object) || withSlash(object);
}

export function idleMilliseconds(object: IpcObject): number {
  return Math.max(0, Date.now() - lastActive(object) * 1000);
}

export function matches(
  object: IpcObject,
  { owners, match, exclude, olderThan, largerThan }: Filter,
): boolean {
  return (
    (owners.length === 0 || owners.includes(object.uid)) &&
    (match.length === 0 || match.some((test) => test(object))) &&
    (exclude.length === 0 || !exclude.some((test) => test(object))) &&
    (olderThan === undefined || idleMilliseconds(object) >= olderThan) &&
    (largerThan === undefined || (bytesOf(object) ?? -1) > largerThan)
  );
}
