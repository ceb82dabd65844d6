import { Failure, usageError } from '../base/errors';
import { parseTarget, type Target } from '../ipc/refs';
import { readTextFile } from './text-file';

/** Refs from stdin, a line each. All are checked before any is returned. */
export function readRefList(): Target[] {
  return readTextFile('-', 'the list of refs')
    .split(/\r\n?|\n/)
    .flatMap((line, index) => {
      const text = line.trim();
      try {
        return text ? parseTarget(text) : [];
      } catch (error) {
        throw error instanceof Failure
          ? usageError(`line ${index + 1}: ${error.message}; nothing was removed`)
          : error;
      }
    });
}
