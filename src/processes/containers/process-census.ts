// The IPC namespace and the mounts of every process in view, from one reading of each.
import { closeSync } from 'node:fs';
import { Failure, hasCode } from '../../base/errors';
import type { MountTable } from '../../host/mount-table';
import { likelyShmFolder, openLocalShmFolder, type ShmFolder } from '../../host/container-shm';
import { readLink, readNamespace } from '../../procfs/process';
import { ProcessTable, type Process } from '../process-table';

/** What the processes with one mount namespace and one root see. */
export interface FileView {
  mounts: MountTable;
  /** Its /dev/shm, if it has one. */
  shm: ShmFolder | undefined;
  /** Why that could not be opened. */
  failure: Failure | undefined;
}

export interface Resident {
  process: Process;
  ipcNamespace: number;
  files: FileView;
}

function readFileView(folder: string, mounts: MountTable): FileView {
  const opened = openLocalShmFolder(folder, mounts.mounts);
  if (opened instanceof Failure) {
    const shm = mounts.mounts.some(({ path }) => path === '/dev/shm')
      ? likelyShmFolder(mounts.mounts)
      : undefined;
    return { mounts, shm, failure: opened };
  }
  closeSync(opened.fd);
  return { mounts, shm: opened.folder, failure: undefined };
}

export class ProcessCensus {
  readonly residents = new Map<Process, Resident>();
  /** The processes that we may not look at, which could be in any container. */
  readonly closed = new Set<Process>();
  readonly fileViews = new Map<MountTable, FileView>();
  readonly ourFiles: FileView;

  constructor(readonly table = new ProcessTable()) {
    this.ourFiles = this.fileViewOf('/proc/self', table.mountsOf('/proc/self'));
    this.addNewProcesses();
  }

  private fileViewOf(folder: string, mounts: MountTable): FileView {
    const view = this.fileViews.get(mounts) ?? readFileView(folder, mounts);
    // A process that has just ended cannot stand for the others. Reading its link then throws.
    if (view.failure && folder !== '/proc/self') readLink(folder, 'root');
    this.fileViews.set(mounts, view);
    return view;
  }

  addNewProcesses(): void {
    for (const process of this.table.all()) {
      if (this.residents.has(process) || this.closed.has(process)) continue;
      try {
        const ipcNamespace = readNamespace(process.folder, 'ipc');
        const files = this.fileViewOf(process.folder, process.mounts);
        this.residents.set(process, { process, ipcNamespace, files });
      } catch (error) {
        if (!hasCode(error, 'ENOENT', 'ESRCH')) this.closed.add(process);
      }
    }
  }
}
