// The files of /proc/PID that a survey reads of every process. With -A, several surveys share them.
import { tolerate } from '../base/errors';
import { readMapsText } from '../procfs/maps';
import { numberedEntries, readDescriptorInfo, readLink, readNamespace } from '../procfs/process';
import type { Process } from './process-table';

export interface OpenFile {
  fd: number;
  mountId: number;
  inode: number | undefined;
  isWriteOnly: boolean;
  /** Kept by `pathOfOpenFile`. */
  path?: string;
}

/** Several readers want it, and it is read once. Throws if the descriptor has been closed. */
export const pathOfOpenFile = ({ folder }: Process, file: OpenFile) =>
  (file.path ??= readLink(folder, `fd/${file.fd}`));

export interface ProcessFiles {
  /** These two throw if the process is gone, or we may not look. */
  maps: (process: Process) => string;
  descriptors: (process: Process) => OpenFile[];
  ipcNamespace: (process: Process) => number | undefined;
  /** Namespaces belong to threads, so a process can have a foot in several. */
  threadNamespaces: (process: Process) => Map<number, number | undefined>;
}

export const GONE = ['ENOENT', 'ESRCH'];

const ipcNamespaceOf = (folder: string) => tolerate(() => readNamespace(folder, 'ipc'));

export const READ_AFRESH: ProcessFiles = {
  maps: ({ folder }) => readMapsText(folder),
  descriptors: ({ folder }) =>
    numberedEntries(`${folder}/fd`).flatMap(
      (fd) => tolerate(() => ({ fd, ...readDescriptorInfo(folder, fd) }), ...GONE) ?? [],
    ),
  ipcNamespace: ({ folder }) => ipcNamespaceOf(folder),
  threadNamespaces: (process) =>
    new Map(
      tolerate(() => process.threadIds())?.map((tid) => [
        tid,
        ipcNamespaceOf(`/proc/${process.pid}/task/${tid}`),
      ]),
    ),
};
