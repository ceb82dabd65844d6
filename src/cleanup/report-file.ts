// A file for a report. It is opened before anything is run or removed, so that a bad path changes
// nothing, and is opened again if the job has since removed or replaced it, as `make clean` does.
import {
  closeSync,
  constants,
  fstatSync,
  lstatSync,
  mkdirSync,
  openSync,
  realpathSync,
  statSync,
  type BigIntStats,
} from 'node:fs';
import { Failure, statusOf, tolerate, usageError } from '../base/errors';
import { STDOUT } from '../base/stdio';
import { fromBytes, fsPath, quote } from '../base/text';
import { reasonOf, WriteFailure } from '../host/system-errors';

const { O_APPEND, O_CREAT, O_NOFOLLOW, O_NONBLOCK, O_TRUNC, O_WRONLY } = constants;

const statsOf = (path: string) => tolerate(() => statSync(fsPath(path), { bigint: true }));

/** The absolute path, if we can reach the file by it. The job may replace the current folder too. */
function anchored(path: string): string {
  if (path.startsWith('/')) return path;
  const folder = tolerate(() => fromBytes(realpathSync.native('.', 'buffer')));
  return folder !== undefined && statsOf(`${folder}/${path}`) ? `${folder}/${path}` : path;
}

export class ReportFile {
  private readonly fd: number = STDOUT;
  private readonly opened: BigIntStats | undefined;
  private readonly place: string = '';
  private readonly flagsToReopen: number = 0;
  private readonly shmDevice = statsOf('/dev/shm')?.dev;

  /** `setting` is the option or variable that gave the path. A path of `-` is stdout. */
  constructor(
    private readonly setting: string,
    private readonly path: string,
    mode: 'replace' | 'append' = 'replace',
  ) {
    if (path === '-') return;
    const flags = O_WRONLY | O_CREAT | (mode === 'append' ? O_APPEND : O_TRUNC);
    try {
      this.fd = openSync(fsPath(path), flags);
    } catch (error) {
      throw usageError(this.cannotWrite(error));
    }
    this.opened = fstatSync(this.fd, { bigint: true });
    this.place = anchored(path);
    // A link or a FIFO that the job leaves in its place must not redirect or hang us.
    const isLink = tolerate(() => lstatSync(fsPath(path)).isSymbolicLink());
    this.flagsToReopen = flags | O_NONBLOCK | (isLink ? 0 : O_NOFOLLOW);
  }

  private cannotWrite(error: unknown): string {
    return `${this.setting}: cannot write ${quote(this.path)}: ${reasonOf(error)}`;
  }

  private isFile(stats: BigIntStats | undefined): boolean {
    const { opened } = this;
    return opened?.isFile() === true && opened.dev === stats?.dev && opened.ino === stats.ino;
  }

  isSameAs(other: ReportFile): boolean {
    return this.path === other.path || this.isFile(other.opened);
  }

  private hasMoved(): boolean {
    if (!this.opened?.isFile() || this.isFile(statsOf(this.place))) return false;
    // --isolate covers the caller's /dev/shm, and the file is still there underneath.
    return this.opened.dev !== this.shmDevice || statsOf('/dev/shm')?.dev === this.shmDevice;
  }

  private reopen(): number {
    const { place } = this;
    try {
      closeSync(this.fd);
      mkdirSync(fsPath(place.slice(0, place.lastIndexOf('/') + 1) || '.'), { recursive: true });
      return openSync(fsPath(place), this.flagsToReopen);
    } catch (error) {
      throw new Failure(this.cannotWrite(error), statusOf(error));
    }
  }

  /** Has `print` write the whole report, and closes the file. */
  write(print: (fd: number) => void): void {
    const fd = this.hasMoved() ? this.reopen() : this.fd;
    print(fd);
    try {
      // NFS and quotas may report a failed write only now.
      if (fd !== STDOUT) closeSync(fd);
    } catch (error) {
      throw new WriteFailure(error);
    }
  }
}
