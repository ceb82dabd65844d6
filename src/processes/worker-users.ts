// The users as whom a master starts its workers. A pool can be without a worker for hours, so this
// is read from the configuration, and any doubt about that means that it could be anyone.
import { constants, openSync, readdirSync } from 'node:fs';
import { posix } from 'node:path';
import { Failure, tolerate } from '../base/errors';
import { readToEnd, withDescriptor } from '../base/files';
import { fromBytes } from '../base/text';
import { parseUser } from '../host/accounts';
import { readLink } from '../procfs/process';
import { MASTER_TITLE, parsePools } from '../programs/php-fpm';
import { FILE_TIME_ERROR } from '../verdict/times';
import type { ProcessSurvey } from './process-survey';
import type { Process } from './processes';

/** A shared host has some thousands of pools, in files of 20 KB. */
const MOST_FILES = 20_000;
const LARGEST_FILE = 1024 * 1024;
const { O_NOFOLLOW, O_NONBLOCK } = constants;

function uidOf(user: string): number | undefined {
  try {
    return parseUser(user);
  } catch (error) {
    if (error instanceof Failure) return undefined;
    throw error;
  }
}

/** Nothing unless the files are as the master read them, and are understood whole. */
function poolUsers(master: Process, main: string, survey: ProcessSurvey): string[] | undefined {
  function findUnchanged(path: string) {
    const found = survey.mountsOf(master).findLocal(master.folder, path);
    return found && found.stats.ctimeMs / 1000 <= master.started + FILE_TIME_ERROR
      ? found
      : undefined;
  }
  function expand(pattern: string): string[] | undefined {
    const [, folder = '', start = '', end] =
      /^(\/[^*?[{$]*\/|\/)([^*?[{$/]*)(?:\*([^*?[{$/]*))?$/.exec(pattern) ?? [];
    if (end === undefined) return folder ? [pattern] : undefined;
    const found = findUnchanged(folder);
    return (found && tolerate(() => readdirSync(found.path)))
      ?.filter((name) => name.startsWith(start) && name.endsWith(end))
      .map((name) => posix.join(folder, name));
  }
  const [paths, users] = [new Set([main]), [] as string[]];
  for (const path of paths) {
    const file = findUnchanged(path);
    if (!file?.stats.isFile() || file.stats.size > LARGEST_FILE) return undefined;
    const read = (fd: number) => fromBytes(readToEnd(fd, LARGEST_FILE));
    const text = tolerate(() => withDescriptor(openSync(file.path, O_NOFOLLOW | O_NONBLOCK), read));
    if (text === undefined || paths.size > MOST_FILES) return undefined;
    const settings = parsePools(text);
    users.push(...settings.users);
    for (const included of settings.includes.map(expand)) {
      if (!included) return undefined;
      for (const each of included) paths.add(each);
    }
  }
  return users;
}

export function workerUidsOf(master: Process, survey: ProcessSurvey): number[] | undefined {
  const main = MASTER_TITLE.exec(master.command)?.[1];
  // In a container, a name or a number can be another user than it is for us.
  const isLikeOurs = (link: string) =>
    tolerate(() => readLink(master.folder, link) === readLink('/proc/self', link));
  const passwd = (folder: string) =>
    survey.mountsOf(master).findLocal(folder, '/etc/passwd')?.stats;
  if (!main || !isLikeOurs('ns/user')) return undefined;
  const [theirs, ours] = [passwd(master.folder), passwd('/proc/self')];
  if (theirs?.ino !== ours?.ino || theirs?.dev !== ours?.dev) return undefined;
  const uids = poolUsers(master, main, survey)?.map(uidOf);
  return uids?.length && uids.every((uid) => uid !== undefined) ? uids : undefined;
}
