// Programs that use /dev/shm as they would any folder. They open its files by path and close them
// in between, and no import shows that.
import { constants } from 'node:fs';
import { tolerate } from '../base/errors';
import type { IpcObject } from '../base/objects';
import { readLink } from '../procfs/process';
import { INTERPRETER, MAKES_NO_CALLS, MAKES_NO_FILES } from '../programs/bystanders';
import type { Process } from './processes';

const { S_IWGRP, S_IWOTH } = constants;
const FIRST_PERSONAL_UID = 1000;

/** Why it could have made files there, as `sort -T /dev/shm` does. */
export function whyWorksInShm({ name, folder }: Process, wasTold: boolean): string | undefined {
  if (wasTold && !MAKES_NO_FILES.test(name)) return 'it was told to use /dev/shm';
  // A shell that is there is mostly that of someone who is looking for leaks.
  const isThere =
    !MAKES_NO_CALLS.test(name) && tolerate(() => readLink(folder, 'cwd')) === '/dev/shm';
  return isThere ? 'its working directory is /dev/shm' : undefined;
}

/**
 * A server finds its cache or temporary folder in a configuration file that we do not read. Root is
 * left out, as every host has daemons that run as root.
 */
export function isServerFor(process: Process, folder: IpcObject): boolean {
  const { name, stat, uid } = process;
  if (!uid || MAKES_NO_CALLS.test(name)) return false;
  const mayWrite =
    uid === folder.uid ||
    (folder.mode & S_IWOTH) !== 0 ||
    ((folder.mode & S_IWGRP) !== 0 && process.credentials.gids.includes(folder.gid));
  return mayWrite && (stat.isFork || (uid < FIRST_PERSONAL_UID && !INTERPRETER.test(name)));
}
