import { closeSync, openSync } from 'node:fs';
import { usageError } from '../base/errors';
import { STDOUT } from '../base/stdio';
import { fsPath, quote } from '../base/text';
import { reasonOf, WriteFailure } from '../host/system-errors';

/** Open it before anything is run or removed, so that a bad path changes nothing. `-` is stdout. */
export function openReportFile(setting: string, path: string, mode: 'w' | 'a' = 'w'): number {
  if (path === '-') return STDOUT;
  try {
    return openSync(fsPath(path), mode);
  } catch (error) {
    throw usageError(`${setting}: cannot write ${quote(path)}: ${reasonOf(error)}`);
  }
}

/** NFS and quotas may report a failed write only now. */
export function closeReportFile(fd: number): void {
  try {
    if (fd !== STDOUT) closeSync(fd);
  } catch (error) {
    throw new WriteFailure(error);
  }
}
