// Files of patterns for objects that must never be cleaned.
import { lstatSync } from 'node:fs';
import { hasCode, rephrasing, usageError } from '../base/errors';
import { lazy } from '../base/memoised';
import type { IpcObject } from '../base/objects';
import { quote } from '../base/text';
import { listObjects } from '../ipc/listing';
import type { Line } from './encoding';
import { looseReadings, whyUseless } from './loose-readings';
import { listItems, parseExclusion, type Pattern } from './patterns';
import { readLines } from './text-file';

export const HOST_KEEP_LIST = '/etc/ipckit/keep';
export const LARGEST_KEEP_LIST = 1024 * 1024;

/** A # inside the quotes around a pattern is part of it. */
function withoutComment(line: string): string {
  const quoted = /^("[^"]*"|'[^']*')(?=$|[\s#,;])/.exec(line)?.[0] ?? '';
  return (quoted + line.slice(quoted.length).replace(/(^|\s)#.*/s, '')).trim();
}

/**
 * A name can hold any character, so `/a b` may be one name, or a name and a remark. The objects
 * settle it: a line is read loosely only while it matches none of them as it stands.
 */
function parseLine(text: string, place: string, objects: () => IpcObject[]): Pattern {
  const exact = parseExclusion(text);
  const guesses = [text, ...listItems(text)].flatMap((item) => {
    const parts = [item, ...listItems(item)];
    const isMeant = lazy(() => parts.every((part) => objects().some(parseExclusion(part).test)));
    return looseReadings(item).map((reading) => ({ ...reading, isMeant }));
  });
  const pattern: Pattern = {
    text,
    test(object) {
      if (exact.test(object)) return true;
      const guess = guesses.find(({ test, isMeant }) => test(object) && !isMeant());
      if (guess)
        pattern.note ??= `${place}: ${quote(text)} was read as ${quote(guess.text)}; write one pattern to a line, and # before a comment`;
      return guess !== undefined;
    },
  };
  const why = whyUseless(text);
  if (why && !objects().some(exact.test)) throw usageError(`${quote(text)} ${why}`);
  return pattern;
}

export const readKeepList = (path: string) =>
  parseKeepList(readLines(path, quote(path), LARGEST_KEEP_LIST), path);

export function parseKeepList(lines: Iterable<Line>, path: string): Pattern[] {
  const objects = lazy(() => listObjects({ folders: true }).objects);
  return Array.from(lines).flatMap(({ number, text }) => {
    const place = `${path}, line ${number}`;
    // UTF-16 without its mark has NULs. UTF-8 that was added to a UTF-16 file reads as other scripts,
    // with its last newline as the high byte of a character.
    if (/\0|^[^ -~]+[\u0a0d-\u0a7e]$/.test(text))
      throw usageError(`${place}: this is not plain text in one encoding; save the list as UTF-8`);
    const pattern = withoutComment(text);
    if (!pattern) return [];
    return rephrasing(
      (why) => `${place}: ${why}`,
      () => parseLine(pattern, place, objects),
    );
  });
}

/** Only a list that is known to be missing counts as empty. A link to nowhere does not. */
export function readHostKeepList(): Pattern[] {
  try {
    lstatSync(HOST_KEEP_LIST);
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR')) return [];
  }
  return readKeepList(HOST_KEEP_LIST);
}
