import { openSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { withDescriptor } from '../base/files';
import { C } from './abi';
import { call, cString, NULL, Returns } from './call';

const PATH_MAX = 4096;

/** False if the current folder has been deleted, or is too deep to be named. */
export function hasPathToFolder(): boolean {
  return call('getcwd', [Buffer.alloc(PATH_MAX), PATH_MAX], Returns.long) !== NULL;
}

/** Runs `action` in /, if there is a way back afterwards. */
export function inRootFolder<T>(action: () => T): T {
  const folder = tolerate(() => openSync('.', C.O_PATH));
  if (folder === undefined) return action();
  return withDescriptor(folder, () => {
    call('chdir', [cString('/')]);
    try {
      return action();
    } finally {
      call('fchdir', [folder]);
    }
  });
}
