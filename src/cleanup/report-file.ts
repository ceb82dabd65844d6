import { openSync } from 'node:fs';
import { usageError } from '../base/errors';
import { STDOUT } from '../base/stdio';
import { fsPath, quote } from '../base/text';
import { reasonOf } from '../host/system-errors';

/** Open it before anything is run or removed, so that a bad path changes nothing. `-` is stdout. */
export function openReportFile(setting: string, path: string, mode: 'w' | 'a' = 'w'): number {
  if (path === '-') return STDOUT;
  try {
    return openSync(fsPath(path), mode);
  } catch (error) {
    throw usageError(`${setting}: cannot write ${quote(path)}: ${reasonOf(error)}`);
  }
}
