import { closeSync, fstatSync, openSync } from 'node:fs';
import { atCommandEnd } from '../base/command-scope';
import { errorCode, Exit, Failure, hasCode, statusOf, tolerate } from '../base/errors';
import { readText, withDescriptor } from '../base/files';
import { fromLatin1 } from '../base/text';
import { hasLibc } from '../libc/binding';
import {
  joinIpcNamespace,
  joinUtsNamespace,
  ownerOfUserNamespace,
  parentOfNamespace,
  uniqueNamespaceId,
} from '../libc/namespaces';
import { numberedEntries, readNamespace, readStat } from '../procfs/process';
import { useView } from './ipc-folders';
import { openShmFolderOf } from './container-shm';
import { reasonOf } from './system-errors';

/** The inode number of the IPC namespace that we are in now. */
export function currentNamespace(): number {
  return readNamespace('/proc/self', 'ipc');
}

export function currentNamespaceId(type: 'ipc' | 'pid' = 'ipc'): string | undefined {
  return withDescriptor(openSync(`/proc/self/ns/${type}`, 'r'), uniqueNamespaceId);
}

/** A process whose first thread has ended has its namespaces only in the others. */
function liveFolderOf(pid: number): string {
  if (readStat(`/proc/${pid}`).state !== 'Z') return `/proc/${pid}`;
  const other = numberedEntries(`/proc/${pid}/task`).find((tid) => tid !== pid);
  return `/proc/${pid}/task/${other ?? pid}`;
}

/** Gives the way back, or nothing if the process is not in the namespace that was `expected`. */
export function joinNamespaceOf(folder: string, expected?: number): (() => void) | undefined {
  return withDescriptor(openSync(`${folder}/ns/ipc`, 'r'), (theirs) => {
    const { ino } = fstatSync(theirs);
    if (ino !== (expected ?? ino)) return undefined;
    // Joining needs CAP_SYS_ADMIN even for the namespace that we are in.
    if (ino === currentNamespace()) return () => undefined;
    const home = openSync('/proc/self/ns/ipc', 'r');
    try {
      joinIpcNamespace(theirs);
    } catch (error) {
      closeSync(home);
      throw error;
    }
    return () => withDescriptor(home, joinIpcNamespace);
  });
}

/** Nothing if we may not enter the process's UTS namespace. */
export function hostNameOf(folder: string): string | undefined {
  const read = () => fromLatin1(readText('/proc/sys/kernel/hostname').slice(0, -1));
  const open = (of: string) => openSync(`${of}/ns/uts`, 'r');
  if (folder === '/proc/self') return tolerate(read);
  if (!hasLibc()) return undefined;
  return tolerate(() =>
    withDescriptor(open('/proc/self'), (home) => {
      // In a user namespace, we may be let into theirs and then not back into ours.
      joinUtsNamespace(home);
      withDescriptor(open(folder), joinUtsNamespace);
      try {
        return read();
      } finally {
        joinUtsNamespace(home);
      }
    }),
  );
}

/** Until the command ends, objects are those that process `pid` sees. */
export function enterNamespaceOf(pid: number): void {
  try {
    const processFolder = liveFolderOf(pid);
    const goHome = joinNamespaceOf(processFolder);
    if (goHome) atCommandEnd(goHome);
    atCommandEnd(useView({ processFolder, shm: openShmFolderOf(processFolder) }));
  } catch (error) {
    if (!errorCode(error)) throw error;
    if (hasCode(error, 'ENOENT', 'ESRCH'))
      throw new Failure(`--ns: there is no process ${pid}`, Exit.notFound);
    const why =
      statusOf(error) === Exit.denied ? 'permission denied; run as root' : reasonOf(error);
    throw new Failure(`cannot enter the IPC namespace of process ${pid}: ${why}`, statusOf(error));
  }
}

const idOf = (type: 'ipc' | 'pid') => Number(tolerate(() => currentNamespaceId(type)));

/**
 * Whether our IPC namespace was made together with our PID namespace or after it. From Linux 6.18
 * all namespaces are numbered in order, and one call that makes both makes that of PIDs next.
 */
export const isIpcMadeWithPids = () => hasLibc() && idOf('ipc') + 1 >= idOf('pid');

/** The user namespace of a process and those around it, up to ours, with the user who made each. */
export function userNamespacesOf(folder: string): { inode: number; owner: number }[] {
  const chain: { inode: number; owner: number }[] = [];
  const opened: number[] = [];
  tolerate(() => {
    const ours = readNamespace('/proc/self', 'user');
    for (let fd = openSync(`${folder}/ns/user`, 'r'); ; fd = parentOfNamespace(fd)) {
      opened.push(fd);
      const { ino: inode } = fstatSync(fd);
      if (inode === ours) return;
      chain.push({ inode, owner: ownerOfUserNamespace(fd) });
    }
  });
  for (const fd of opened) closeSync(fd);
  return chain;
}
