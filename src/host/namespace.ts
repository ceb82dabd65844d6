import { openSync } from 'node:fs';
import { atCommandEnd } from '../base/command-scope';
import { errorCode, Exit, Failure, hasCode, statusOf } from '../base/errors';
import { withDescriptor } from '../base/files';
import { joinIpcNamespace, uniqueNamespaceId } from '../libc/namespaces';
import { numberedEntries, readNamespace, readStat } from '../procfs/process';
import { relocateFolders } from './ipc-folders';
import { reasonOf } from './system-errors';

/** The inode number of the IPC namespace that we are in now. */
export function currentNamespace(): number {
  return readNamespace('/proc/self', 'ipc');
}

export function currentNamespaceId(): string | undefined {
  return withDescriptor(openSync('/proc/self/ns/ipc', 'r'), uniqueNamespaceId);
}

/** A process whose first thread has ended has its namespaces only in the others. */
function liveFolderOf(pid: number): string {
  if (readStat(`/proc/${pid}`).state !== 'Z') return `/proc/${pid}`;
  const other = numberedEntries(`/proc/${pid}/task`).find((tid) => tid !== pid);
  return `/proc/${pid}/task/${other ?? pid}`;
}

/** Until the command ends, objects are those that process `pid` sees. */
export function enterNamespaceOf(pid: number): void {
  try {
    const folder = liveFolderOf(pid);
    // Joining needs CAP_SYS_ADMIN even for the namespace that we are in.
    if (readNamespace(folder, 'ipc') !== currentNamespace()) {
      const home = openSync('/proc/self/ns/ipc', 'r');
      atCommandEnd(() => withDescriptor(home, joinIpcNamespace));
      withDescriptor(openSync(`${folder}/ns/ipc`, 'r'), joinIpcNamespace);
    }
    relocateFolders(folder);
  } catch (error) {
    if (!errorCode(error)) throw error;
    if (hasCode(error, 'ENOENT', 'ESRCH'))
      throw new Failure(`--ns: there is no process ${pid}`, Exit.notFound);
    const why =
      statusOf(error) === Exit.denied ? 'permission denied; run as root' : reasonOf(error);
    throw new Failure(`cannot enter the IPC namespace of process ${pid}: ${why}`, statusOf(error));
  }
}
