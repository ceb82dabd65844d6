// Opening the record's files. They decide what root removes, so only root's own are believed.
import { closeSync, constants, fstatSync, lstatSync, openSync, type Stats } from 'node:fs';
import { tolerate } from '../base/errors';
import { RECORD_FOLDER, REQUESTS_PATH } from './format';

const GROUP_AND_OTHERS = 0o077;

const isRootsAlone = ({ uid, mode }: Stats) => uid === 0 && (mode & GROUP_AND_OTHERS) === 0;

export function hasTrustedFolder(): boolean {
  const stats = tolerate(() => lstatSync(RECORD_FOLDER, { throwIfNoEntry: false }));
  return stats !== undefined && stats.isDirectory() && isRootsAlone(stats);
}

/** Gives nothing if it cannot be opened, or if someone other than root could have written it. */
export function openTrusted(path: string, access = constants.O_RDONLY): number | undefined {
  const fd = tolerate(() => openSync(path, access | constants.O_NOFOLLOW | constants.O_NONBLOCK));
  if (fd === undefined) return undefined;
  const stats = fstatSync(fd);
  if (isRootsAlone(stats) && (path === REQUESTS_PATH ? stats.isFIFO() : stats.isFile())) return fd;
  closeSync(fd);
  return undefined;
}

/** Gives nothing unless a recorder is running, as a FIFO with no reader cannot be opened this way. */
export function openRequests(): number | undefined {
  return hasTrustedFolder() ? openTrusted(REQUESTS_PATH, constants.O_WRONLY) : undefined;
}
