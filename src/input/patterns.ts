// The values of --match and --exclude. Both take every way of naming an object. Where a pattern
// could mean two things, --match takes the narrow reading and --exclude takes both.
import { realpathSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { tolerate, usageError } from '../base/errors';
import { UINT_MAX } from '../base/numbers';
import { isHugePath, KINDS, ownName, type IpcObject, type PosixObject } from '../base/objects';
import { quote } from '../base/text';
import { isOnHugeMount } from '../host/huge-mounts';
import { usualPathOf } from '../ipc/posix';
import { formatKey, parseKey, refOf, segmentOfMapsName } from '../ipc/refs';
import { globToRegExp } from './glob';

type Test = (object: IpcObject) => boolean;

export interface Pattern {
  text: string;
  test: Test;
  /** How it was read, where that may be a surprise. */
  note?: string | undefined;
}

const KIND_AND_REST = new RegExp(`^(?:(${KINDS.join('|')}):)?(.*)$`, 'is');
const IPC_PATH = /^\/dev\/(shm|mqueue)\/(.*)$/s;
/** A segment as /proc/PID/maps names it, with its key or a glob of keys. */
const MAPS_NAME = /^(?:shm:)?\/?SYSV([\da-f*?]+)(?: \(deleted\))?$/i;
const ESCAPE = /%[\dA-F]{2}/;
const QUOTED = /^(\w+:)?(?:"(.+)"|'(.+)'|“(.+)”|‘(.+)’)$/s;
/** No name or path of an object is longer. */
const LONGEST_LITERAL = 300;
const PATH_MAX = 4096;
/** How a ref, a key or a name starts. */
const USUAL_STARTS = ['msg:', 'sem:', 'shm:', '0x', '/'];

/** `prefix` is a kind and its colon, or nothing. */
function splitKind(text: string): { prefix: string; rest: string } {
  const [, kind, rest = ''] = KIND_AND_REST.exec(text) ?? [];
  return { prefix: kind ? `${kind.toLowerCase()}:` : '', rest };
}

/** A key in any spelling, as it is printed. Anything else stays as it is. */
function printedKey(text: string): string {
  const hex = /^0x([\da-f]{1,7})$/i.exec(text)?.[1];
  if (hex) return `0x${hex.padStart(8, '0')}`;
  if (!arePathsOurs && /^ftok:/i.test(text)) throw usageError(`${quote(text)} needs a full path`);
  const key = /^(key:[+-]?\w+$|ftok:)/i.test(text) ? parseKey(text) : undefined;
  return key === undefined ? text : formatKey(key);
}

/** A file on hugetlbfs goes by each of its paths, its own name, and each folder that it is in. */
function namesOfHugeFile({ name, otherPaths = [] }: PosixObject): string[] {
  return [name, ...otherPaths].flatMap((path) => {
    const folders = Array.from(path.matchAll(/(?<=.)\//gs), ({ index }) => path.slice(0, index));
    return [path, ownName({ name: path }), ...folders.flatMap((each) => [each, `${each}/`])];
  });
}

/** Tests the ref, and the name, path or key, with a kind in front if the pattern has one. */
function testFor(text: string): Test {
  const { prefix, rest } = splitKind(
    text.replace(/^((?:\w{3}:)?\/dev\/(?:shm|mqueue)\/)\/+/, '$1'),
  );
  const exact = globToRegExp(prefix + rest);
  const forKeys = globToRegExp(prefix + printedKey(rest), 'i');
  const mayBeKey = !prefix || /^(0x|key:|ftok:)/i.test(rest);
  const isPath = IPC_PATH.test(rest);
  return (object) => {
    if (exact.test(refOf(object))) return true;
    const kind = prefix && `${object.kind}:`;
    if (object.family === 'posix') {
      if (isHugePath(object.name))
        return namesOfHugeFile(object).some((name) => exact.test(kind + name));
      const name = kind + (isPath ? usualPathOf(object) : object.name);
      // A folder may be named without its last slash.
      return exact.test(name) || (name.endsWith('/') && exact.test(name.slice(0, -1)));
    }
    return mayBeKey && forKeys.test(kind + formatKey(object.key));
  };
}

/** Whether the pattern, just as it stands, could match a ref, a key or a name. */
function isPlain(text: string): boolean {
  const start = text.replace(/[*?[\\].*/s, '').toLowerCase();
  return USUAL_STARTS.some(
    (usual) => start.startsWith(usual) || (start.length < text.length && usual.startsWith(start)),
  );
}

/** Reads `cache` as `/cache`, `sem.x` as `sem:/x`, and `1234` as a decimal key. */
function respellings(text: string): string[] {
  const { prefix, rest } = splitKind(text);
  const name = rest.replace(/^\//, '');
  const spellings = [`${prefix}/${name}`];
  if (name.startsWith('sem.')) spellings.push(`sem:/${name.slice('sem.'.length)}`);
  const key = /^-?\d+$/.test(rest) ? Number(rest) : 0;
  if (key !== 0 && Math.abs(key) <= UINT_MAX) spellings.push(prefix + formatKey(key >>> 0));
  return spellings;
}

function anyOf(texts: string[]): Test {
  const tests = Array.from(new Set(texts), testFor);
  return (object) => tests.some((test) => test(object));
}

export function listItems(text: string): string[] {
  const items = /ftok:/i.test(text) ? [] : text.split(',').map((item) => item.trim());
  return items.length > 1 ? items.filter(Boolean) : [];
}

export function parseMatch(text: string): Pattern {
  const items = listItems(text);
  // `/a,b` is one name.
  const isList = !isPlain(text) || items.slice(1).every((item) => /^(\/|0x|\w+:)/i.test(item));
  const readings = [text, ...(isList ? items : [])].flatMap((item) => {
    const isNameAfterKind = /^[^\d/*?[\\]/.test(splitKind(item).rest) && !/^\w+:\w+:/.test(item);
    const hasOthers = !isPlain(item) || (splitKind(item).prefix !== '' && isNameAfterKind);
    return hasOthers ? [item, ...respellings(item)] : item;
  });
  const segments = readings.flatMap((item) => segmentOfMapsName(item.replace(/^shm:/i, '')) ?? []);
  const keys = segments.map(({ key }) => `shm:${formatKey(key)}`);
  return { text, test: anyOf([...readings, ...keys]) };
}

/** Every pattern that someone who typed `text` may have meant. */
function broadReadings(text: string): string[] {
  const { prefix, rest } = splitKind(text.trim());
  const meant = [text, ...respellings(text.trim())];
  if (/^\d+$/.test(rest)) meant.push(`${prefix || '???:'}${rest}`);
  const [, folder, file] = IPC_PATH.exec(rest) ?? [];
  if (folder === 'shm') meant.push(`sem:/${file ?? ''}`);
  // A name that was copied from a ref has its escapes.
  if (!prefix && ESCAPE.test(rest)) meant.push(`???:/${(file ?? rest).replace(/^\//, '')}`);
  // A key's leading zeros may have been left out.
  for (let zeros = ''; /^0x/i.test(rest) && zeros.length < 8; zeros += '0')
    meant.push(`${prefix}0x${zeros}${rest.slice(2)}`);
  const key = MAPS_NAME.exec(text.trim())?.[1];
  if (key) meant.push(`shm:0x${key}`);
  return meant;
}

let arePathsOurs = true;

/** For a container's patterns, whose paths must not be looked up among our files. */
export function withoutOurPaths<T>(work: () => T): T {
  arePathsOurs = false;
  try {
    return work();
  } finally {
    arePathsOurs = true;
  }
}

export const realPathOf = (path: string) =>
  arePathsOurs ? tolerate(() => realpathSync(path)) : undefined;

/** The real paths for one that is relative or goes through links, such as ./x or /run/shm/x. */
function resolvedPaths(text: string): string[] {
  const { rest: path } = splitKind(text.trim());
  if (!/^\.\.?(\/|$)|^\/.*\/./s.test(path) || path.length > PATH_MAX) return [];
  if (!arePathsOurs) return [];
  const ways = [
    () => resolve(path),
    () => `${realpathSync(dirname(path))}/${basename(path)}`,
    () => realpathSync(path),
  ];
  return ways
    .map((way) => (tolerate(way) ?? '').replace(/^\/dev\/(shm|mqueue)$/, '$&/*'))
    .filter((each) => IPC_PATH.test(each) || isOnHugeMount(`${each}/`));
}

/** A name may really hold `[`, `\`, `*` or `?`, so the pattern is also read with those escaped. */
function literalReadings(text: string): string[] {
  if (text.length > LONGEST_LITERAL) return [];
  return [/[[\\]/g, /[[\\*?]/g].map((special) => text.replace(special, '\\$&'));
}

/** The text, and what is inside its quotes if it has them. */
function withUnquoted(text: string): string[] {
  const inside = text.trim().replace(QUOTED, '$1$2$3$4$5');
  return inside === text.trim() ? [text] : [text, inside];
}

export function parseExclusion(text: string): Pattern {
  if (!text.trim())
    throw usageError('the pattern is empty, and would protect nothing; is a variable unset?');
  // A name hardly ever ends in a separator, so `psm_` is the start of one.
  const isStart = (item: string) => /^[^*?[]*[^*?[/][_.-]$/.test(item);
  const items = withUnquoted(text)
    .flatMap((whole) => [whole, ...listItems(whole).flatMap(withUnquoted)])
    .map((item) => (isStart(item) ? `${item}*` : item))
    .flatMap((item) => [item, ...resolvedPaths(item)]);
  // Something inside a folder is kept by keeping the folder.
  const folders = items.flatMap((item) => /^(\/dev\/shm\/[^/]+\/)./.exec(item)?.[1] ?? []);
  const readings = [...items.flatMap(broadReadings), ...folders];
  return {
    text,
    test: anyOf([...readings, ...readings.flatMap(literalReadings)]),
    note: isStart(text) ? `${quote(text)} was read as ${quote(`${text}*`)}` : undefined,
  };
}
