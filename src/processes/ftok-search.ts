// The files from which ftok(3) would make a given key.
import { lstatSync, realpathSync, statSync } from 'node:fs';
import { unique } from '../base/collections';
import { tolerate, usageError } from '../base/errors';
import { fromLatin1, fsPath, quote } from '../base/text';
import { fileNames } from '../host/ipc-folders';
import { isRemote, MountTable } from '../host/mount-table';
import { KeyFiles } from './ftok-files';
import { bitsOfKey, fileBits } from '../ipc/ftok-keys';
import { ProcessSurvey } from './process-survey';
import { scopeFor } from './scan-scope';

const USUAL_FOLDERS = ['/etc', '/run', '/tmp', '/var/lib'];
/** On these, a file's device need not be that of its mount. */
const MIXED_DEVICES = ['btrfs', 'overlay'];

export interface Search {
  paths: string[];
  /** How many folders could not be read. */
  unread: number;
}

function realPath(path: string): string | undefined {
  return tolerate(() => fromLatin1(realpathSync.native(fsPath(path), 'latin1')));
}

/** Walks only the file systems whose device byte fits the key, and follows no link. */
function searchFolders(folders: string[], bits: number): Search {
  const search: Search = { paths: [], unread: 0 };
  const mounts = new MountTable().inView();
  const mountPoints = new Set(mounts.map(({ path }) => path));
  const isUnder = (path: string, folder: string) =>
    path === folder || path.startsWith(folder.replace(/\/?$/, '/'));
  const mountOf = (path: string) =>
    mounts
      .filter((mount) => isUnder(path, mount.path))
      .sort((a, b) => b.path.length - a.path.length)[0];
  const inner = mounts.filter(
    (mount) => !isRemote(mount) && folders.some((folder) => isUnder(mount.path, folder)),
  );
  const pending = unique([...folders, ...inner.map(({ path }) => path)]).filter((top) => {
    if (MIXED_DEVICES.includes(mountOf(top)?.type ?? '')) return true;
    return (tolerate(() => statSync(fsPath(top)).dev) ?? -1) % 256 === bits >> 16;
  });
  for (let path; (path = pending.pop()) !== undefined;) {
    const [here, file] = [path, fsPath(path)];
    const stats = tolerate(() => lstatSync(file, { bigint: true, throwIfNoEntry: false }));
    if (!stats || stats.isSymbolicLink()) continue;
    if (fileBits(Number(stats.dev), Number(stats.ino & 0xffffn)) === bits) search.paths.push(path);
    const names = stats.isDirectory() ? tolerate(() => fileNames(here)) : [];
    if (!names) search.unread++;
    for (const name of names ?? []) {
      const child = `${path === '/' ? '' : path}/${name}`;
      if (!mountPoints.has(child)) pending.push(child);
    }
  }
  search.paths.sort();
  return search;
}

function filesOfProcesses(key: number): string[] {
  const keyFiles = new KeyFiles([key]);
  // The survey shows every process to `keyFiles`.
  new ProcessSurvey({ ...scopeFor([]), readsAll: true }, keyFiles.observe);
  return keyFiles.find().flatMap(({ path, bits }) => (bits === bitsOfKey(key) ? path : []));
}

/** Without `folders`, it tries what live processes run or hold, and then the usual places. */
export function findKeyFiles(key: number, folders: string[]): Search {
  const given = folders.map((folder) => {
    const path = realPath(folder);
    if (path === undefined) throw usageError(`there is no folder ${quote(folder)}`);
    return path;
  });
  const isDefault = given.length === 0;
  const held = isDefault ? filesOfProcesses(key) : [];
  const tops = isDefault ? USUAL_FOLDERS.flatMap((folder) => realPath(folder) ?? []) : given;
  const { paths, unread } = searchFolders(tops, bitsOfKey(key));
  return { paths: unique([...held, ...paths]), unread };
}
