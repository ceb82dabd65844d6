// The paths in /dev/shm that a process has from its script or its configuration.
import { posix } from 'node:path';
import { getOrSet, unique } from '../base/collections';
import { tolerate } from '../base/errors';
import { baseName } from '../base/text';
import { readLink } from '../procfs/process';
import { readConfig } from './config-files';
import type { Process } from './process-table';

const CONFIG_NAME = /(\.(conf|cfg|cnf|cf|ini|ya?ml|toml|json|xml|properties|fio)|rc)$/;
/** A longer list is the work of a command such as `grep`, and not its configuration. */
const MOST_NAMED = 8;
const COMMENT = /^\s*(#|;|\/\/)/;
const INCLUDE = /^[ \t]*include(?:optional)?[ \t=]+["']?([^\s"';]+)/gim;
// On Debian, /run/shm is a link to /dev/shm.
const SHM_PATH = /(?<![\w.}])\/(?:dev|(?:var\/)?run)\/shm(?![\w.-])\/*([\w.+@-]*)/g;

/** How the names that a text uses in /dev/shm begin. For the folder itself, that is with nothing. */
export function nameStartsIn(text: string): string[] {
  const lines = text.split('\n').filter((line) => line.includes('/shm') && !COMMENT.test(line));
  return lines.flatMap((line) => Array.from(line.matchAll(SHM_PATH), ([, start = '']) => start));
}

function includesIn(text: string, path: string): string[] {
  const resolved = ([, each = '']: string[]) => posix.resolve(posix.dirname(path), each);
  return Array.from(text.matchAll(INCLUDE), resolved);
}

/** Those on its command line, or else the ones that a daemon of its name reads by default. */
function filesOf({ command, folder, name }: Process, script: string | undefined): string[] {
  const named = command
    .split(/[\s=()]/)
    .filter((word) => CONFIG_NAME.test(word) || baseName(word) === script);
  if (named.length === 0)
    return unique([name, name.replace(/d$/, '')]).flatMap((stem) => [
      `/etc/${stem}.conf`,
      `/etc/${stem}/${stem}.conf`,
    ]);
  const cwd = tolerate(() => readLink(folder, 'cwd')) ?? '/';
  // Opening a file would break a lease on it, and those in /dev/shm are the ones in question.
  return named
    .slice(0, MOST_NAMED)
    .map((word) => posix.resolve('/', cwd, word))
    .filter((path) => nameStartsIn(path).length === 0);
}

/** Gives a function that finds those name starts, and reads the files of each process only once. */
export function configuredNames() {
  const known = new Map<string, string[]>();
  return (process: Process, script: string | undefined): string[] => {
    const key = `${process.pid} ${process.stat.startedAfterBoot} ${process.name}`;
    const read = () => readConfig(process, filesOf(process, script), includesIn).texts;
    return getOrSet(known, key, () => unique(read().flatMap(nameStartsIn)));
  };
}
