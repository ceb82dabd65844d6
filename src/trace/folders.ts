// The two folders that hold POSIX objects, and what a path says about an entry of theirs.
import { statSync } from 'node:fs';
import { Failure, tolerate } from '../base/errors';
import type { Kind } from '../base/objects';
import { queueFolder, shmFolder } from '../host/ipc-folders';
import { nameOfPath } from '../ipc/posix';
import { refOf } from '../ipc/refs';
import type { Folder, RecordedPath } from './call-record';

/** How we reach each folder, if we can. */
export type FolderPaths = Partial<Record<Folder, string>>;

export function findFolders(warn: (message: string) => void): FolderPaths {
  const mqueue = queueFolder() || undefined;
  try {
    const shm = shmFolder();
    if (tolerate(() => statSync(shm).isDirectory())) return { shm, mqueue };
    throw new Failure('there is no folder /dev/shm');
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    warn(`POSIX segments and semaphores are not traced: ${error.message}`);
    return { mqueue };
  }
}

export interface Entry {
  /** Unknown if the path goes through a link, such as /proc/PID/root. */
  folder: Folder | undefined;
  name: string;
}

const SHM = '/dev/shm/';
const USUAL_PATHS: ReadonlyMap<string, Folder> = new Map([
  ['dev/shm', 'shm'],
  ['run/shm', 'shm'],
  ['dev/mqueue', 'mqueue'],
]);

/** Gives nothing for a path that plainly names no entry of either folder. */
export function entryAt({ text, from }: RecordedPath): Entry | undefined {
  if (text === '') return undefined;
  // Most paths are as libc writes them, and splitting is slow.
  const last = text.lastIndexOf('/') + 1;
  const plain = last === 0 ? from : last === SHM.length && text.startsWith(SHM) && 'shm';
  if (plain && last < text.length && text[last] !== '.')
    return { folder: plain, name: text.slice(last) };

  const steps = text.split('/').filter((step) => step !== '' && step !== '.');
  const name = steps.pop();
  if (name === undefined || name === '..') return undefined;
  if (steps.includes('..')) return { folder: undefined, name };
  if (!text.startsWith('/')) return from && steps.length === 0 ? { folder: from, name } : undefined;
  const folder = USUAL_PATHS.get(steps.join('/'));
  return folder || steps[0] === 'proc' ? { folder, name } : undefined;
}

function folderRef(name: string): string {
  return `${refOf({ family: 'posix', kind: 'shm', name: `/${name}` })}/`;
}

export function objectAt(
  folder: Folder,
  name: string,
  isFolder: boolean,
): { kind: Kind; ref: string } {
  if (isFolder && folder === 'shm') return { kind: 'shm', ref: folderRef(name) };
  const object = nameOfPath(`/dev/${folder}/${name}`) ?? { kind: 'shm', name: `/${name}` };
  return { kind: object.kind, ref: refOf({ family: 'posix', ...object }) };
}
