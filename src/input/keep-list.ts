// Files of patterns for objects that must never be cleaned.
import { lstatSync } from 'node:fs';
import { hasCode, rephrasing } from '../base/errors';
import { quote } from '../base/text';
import { parseExclusion, type Pattern } from './patterns';
import { readLines } from './text-file';

export const HOST_KEEP_LIST = '/etc/ipckit/keep';
const LARGEST = 1024 * 1024;

/** A # inside the quotes around a pattern is part of it. */
function withoutComment(line: string): string {
  const quoted = /^("[^"]*"|'[^']*')(?:\s*#.*)?$/s.exec(line)?.[1];
  return quoted ?? line.replace(/(^|\s)#.*/s, '').trim();
}

export function readKeepList(path: string): Pattern[] {
  const patterns: Pattern[] = [];
  for (const { number, text } of readLines(path, quote(path), LARGEST)) {
    const pattern = withoutComment(text.trim());
    if (pattern)
      patterns.push(
        rephrasing(
          (why) => `${path}, line ${number}: ${why}`,
          () => parseExclusion(pattern),
        ),
      );
  }
  return patterns;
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
