// The IPC namespace and the mounts of every process in view, from one reading of each.
import { closeSync } from 'node:fs';
import { Failure, hasCode, tolerate } from '../base/errors';
import { MountTable } from '../host/mounts';
import { likelyShmFolder, openLocalShmFolder, type ShmFolder } from '../host/shm-folder';
import { readMounts } from '../procfs/mountinfo';
import { readLink, readNamespace } from '../procfs/process';
import { ProcessTable, type Process } from './processes';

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

function readFileView(folder: string): FileView {
  const mounts = new MountTable(readMounts(folder));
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

export class Census {
  readonly table = new ProcessTable();
  readonly residents = new Map<Process, Resident>();
  /** The processes that we may not look at, which could be in any container. */
  readonly closed = new Set<Process>();
  readonly fileViews = new Map<string, FileView>();
  readonly ourFiles = this.fileViewOf('/proc/self');

  constructor() {
    this.addNewProcesses();
  }

  private fileViewOf(folder: string): FileView {
    const place = () => readLink(folder, 'ns/mnt') + readLink(folder, 'root');
    const key = folder === '/proc/self' ? (tolerate(place) ?? '') : place();
    let view = this.fileViews.get(key);
    if (view) return view;
    view = readFileView(folder);
    // A process that has just ended shows no mounts, and cannot stand for the others.
    if (view.failure && folder !== '/proc/self') place();
    this.fileViews.set(key, view);
    return view;
  }

  addNewProcesses(): void {
    for (const process of this.table.all()) {
      if (this.residents.has(process) || this.closed.has(process)) continue;
      try {
        const ipcNamespace = readNamespace(process.folder, 'ipc');
        const files = this.fileViewOf(process.folder);
        this.residents.set(process, { process, ipcNamespace, files });
      } catch (error) {
        if (!hasCode(error, 'ENOENT', 'ESRCH')) this.closed.add(process);
      }
    }
  }
}
