import { Failure, usageError } from '../base/errors';
import { readDocument } from './text-file';
import { parseTarget, type Target } from '../ipc/refs';

/** Refs from stdin, a line each. All are checked before any is returned. */
export function readRefList(): Target[] {
  return readDocument('-', 'the list of refs')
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
