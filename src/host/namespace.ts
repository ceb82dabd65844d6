import { openSync } from 'node:fs';
import { errorCode, Exit, Failure, hasCode, statusOf } from '../base/errors';
import { withDescriptor } from '../base/files';
import { joinIpcNamespace, uniqueNamespaceId } from '../libc/namespaces';
import { readNamespace } from '../procfs/process';
import { relocateFolders } from './ipc-folders';
import { reasonOf } from './system-errors';

/** The inode number of the IPC namespace that we are in now. */
export function currentNamespace(): number {
  return readNamespace('/proc/self', 'ipc');
}

export function currentNamespaceId(): string | undefined {
  return withDescriptor(openSync('/proc/self/ns/ipc', 'r'), uniqueNamespaceId);
}

/** From now on, objects are those that process `pid` sees. */
export function enterNamespaceOf(pid: number): void {
  try {
    // Joining needs CAP_SYS_ADMIN even for the namespace that we are in.
    if (readNamespace(`/proc/${pid}`, 'ipc') !== currentNamespace())
      joinIpcNamespace(`/proc/${pid}/ns/ipc`);
  } catch (error) {
    if (!errorCode(error)) throw error;
    if (hasCode(error, 'ENOENT', 'ESRCH'))
      throw new Failure(`--ns: there is no process ${pid}`, Exit.notFound);
    const why =
      statusOf(error) === Exit.denied ? 'permission denied; run as root' : reasonOf(error);
    throw new Failure(`cannot enter the IPC namespace of process ${pid}: ${why}`, statusOf(error));
  }
  relocateFolders(pid);
}
