// Where objects are, in one form for the log, for a quick look at the system, and for a listing.
import { lstatSync, realpathSync } from 'node:fs';
import { posix } from 'node:path';
import { tolerate } from '../../base/errors';
import { KINDS, type Kind } from '../../base/objects';
import { fromLatin1, fsPath } from '../../base/text';
import { fileNames, queueFolder, shmFolder } from '../../host/ipc-folders';
import { fileNameOf } from '../../ipc/posix';
import type { Address } from '../../ipc/refs';
import { listSysv } from '../../ipc/sysv';
import { openIdTable } from '../../procfs/sysvipc-ids';

/** `sem:3` for System V, `queue:jobs` for a POSIX queue, and `/jobs` for a path below /dev/shm. */
export type Location = string;

export const sysvLocation = (kind: Kind, id: number): Location => `${kind}:${id}`;
export const queueLocation = (file: string): Location => `queue:${file}`;
export const isSysvLocation = (location: Location) => /^(msg|sem|shm):/.test(location);
export const isInSubfolder = (location: Location) => location.lastIndexOf('/') > 0;

export function locationOf(object: Address): Location {
  if (object.family === 'sysv') return sysvLocation(object.kind, object.id);
  if (object.kind === 'msg') return queueLocation(object.name.slice(1));
  // The name of a folder ends in a slash, and is never that of a semaphore.
  return object.name.endsWith('/') ? object.name.slice(0, -1) : `/${fileNameOf(object)}`;
}

/** Follows links as far as the path still exists. */
export function resolveFolder(path: string): string {
  const real = tolerate(() => fromLatin1(realpathSync.native(fsPath(path), 'latin1')));
  if (real !== undefined || path === '/') return real ?? path;
  return posix.join(resolveFolder(posix.dirname(path)), posix.basename(path));
}

/** The files and folders in a folder of /dev/shm, at any depth. No link is followed. */
export function* locationsInside(folder: Location): Generator<Location> {
  for (const file of fileNames(shmFolder() + folder)) {
    const location = `${folder}/${file}`;
    const stats = lstatSync(fsPath(shmFolder() + location), { throwIfNoEntry: false });
    if (stats?.isFile() || stats?.isDirectory()) yield location;
    if (stats?.isDirectory()) yield* locationsInside(location);
  }
}

/** Quick looks at what exists. */
export class Lookout {
  private readonly tables = KINDS.map((kind) => ({
    kind,
    table: tolerate(() => openIdTable(kind)),
  }));

  /** Every location that is taken now, apart from those in subfolders. */
  takenLocations(): Location[] {
    const namesIn = (folder: string) => (folder ? (tolerate(() => fileNames(folder)) ?? []) : []);
    return [
      ...namesIn(shmFolder()).map((file) => `/${file}`),
      ...namesIn(queueFolder()).map(queueLocation),
      ...this.tables.flatMap(({ kind, table }) => {
        const ids = tolerate(() => table?.read() ?? listSysv(kind).map(({ id }) => id)) ?? [];
        return ids.map((id) => sysvLocation(kind, id));
      }),
    ];
  }

  close(): void {
    for (const { table } of this.tables) table?.close();
  }
}
