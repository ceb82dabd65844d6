// The users as whom a master starts its workers. A pool can be without a worker for hours, so this
// is read from the configuration, and any doubt about that means that it could be anyone.
import { tolerate, unlessFailure } from '../base/errors';
import { parseUser } from '../host/accounts';
import { readLink } from '../procfs/process';
import { MASTER_TITLE, parsePools } from '../programs/php-fpm';
import { FILE_TIME_ERROR } from '../verdict/times';
import { readConfig } from './config-files';
import type { Process } from './process-table';

const uidOf = (user: string) => unlessFailure(() => parseUser(user));

/** Nothing unless the files are as the master read them, and are understood whole. */
function poolUsers(master: Process, main: string): string[] | undefined {
  const { texts, isWhole, changed } = readConfig(
    master,
    [main],
    (text) => parsePools(text).includes,
  );
  const isAsRead = isWhole && changed <= master.started + FILE_TIME_ERROR;
  return isAsRead ? texts.flatMap((text) => parsePools(text).users) : undefined;
}

export function workerUidsOf(master: Process): number[] | undefined {
  const main = MASTER_TITLE.exec(master.command)?.[1];
  // In a container, a name or a number can be another user than it is for us.
  const isLikeOurs = (link: string) =>
    tolerate(() => readLink(master.folder, link) === readLink('/proc/self', link));
  const passwd = (folder: string) => master.mounts.findLocal(folder, '/etc/passwd')?.stats;
  if (!main || !isLikeOurs('ns/user')) return undefined;
  const [theirs, ours] = [passwd(master.folder), passwd('/proc/self')];
  if (theirs?.ino !== ours?.ino || theirs?.dev !== ours?.dev) return undefined;
  const uids = poolUsers(master, main)?.map(uidOf);
  return uids?.length && uids.every((uid) => uid !== undefined) ? uids : undefined;
}
