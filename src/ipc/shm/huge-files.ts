// Files on hugetlbfs. Each is a POSIX segment whose name is its whole path.
import { lstatSync } from 'node:fs';
import { errorCode, Failure, hasCode } from '../../base/errors';
import type { PosixObject } from '../../base/objects';
import { fsPath, plural, quote } from '../../base/text';
import { hugeFolder, hugeMounts, isMountPoint } from '../../host/huge-mounts';
import { fileNames } from '../../host/ipc-folders';
import { reasonOf } from '../../host/system-errors';
import { toRecord } from '../posix';
import { MOST_DEPTH } from './folder-tree';

/** A file that several mounts or links lead to is listed once. `onGap` hears of what could not be read. */
export function listHugeFiles(onGap?: (why: string) => void): PosixObject[] {
  const files = new Map<string, PosixObject>();
  function visit(folder: string, depth: number): void {
    try {
      for (const name of fileNames(hugeFolder(folder))) {
        const path = `${folder}/${name}`;
        if (isMountPoint(path)) continue;
        const stats = lstatSync(fsPath(`${hugeFolder(folder)}/${name}`), { throwIfNoEntry: false });
        if (stats?.isDirectory() && depth < MOST_DEPTH) visit(path, depth + 1);
        if (!stats?.isFile()) continue;
        const key = `${stats.dev}:${stats.ino}`;
        const known = files.get(key);
        if (known) (known.otherPaths ??= []).push(path);
        else files.set(key, toRecord({ kind: 'shm', name: path }, stats));
      }
    } catch (error) {
      // A `Failure` says that another mount covers the folder.
      if (error instanceof Failure || hasCode(error, 'ENOENT', 'ENOTDIR')) return;
      if (!errorCode(error)) throw error;
      onGap?.(`${quote(folder)} on hugetlbfs could not be listed: ${reasonOf(error)}`);
    }
  }
  for (const { path } of hugeMounts()) visit(path, 0);
  return Array.from(files.values());
}

export function describeSkippedHugeFiles(count: number): string {
  return `hugetlbfs also has ${plural(count, 'file')}; add --include-hugetlbfs to include ${count === 1 ? 'it' : 'them'}`;
}
