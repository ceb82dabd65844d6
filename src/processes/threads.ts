// Each thread of a process, and the call that it sleeps in.
import { tolerate } from '../base/errors';
import { lazy } from '../base/memoised';
import { readThreadStatus } from '../procfs/process';
import { readWait, readWaitChannel, type Wait } from '../procfs/syscall';
import type { Process } from './process-table';

export class Thread {
  readonly wait: Wait | undefined;
  /** Nothing if it has ended since. */
  readonly status = lazy(() => tolerate(() => readThreadStatus(this.folder)));
  private readonly folder: string;

  constructor(
    readonly process: Process,
    readonly tid: number,
  ) {
    this.folder = `/proc/${process.pid}/task/${tid}`;
    this.wait = tolerate(() => readWait(this.folder));
  }

  waitsForChild(): boolean {
    return tolerate(() => readWaitChannel(this.folder)) === 'do_wait';
  }

  /** It stays the same for as long as the thread does not run. */
  fingerprint(): string {
    return `${this.tid}:${this.status()?.switches ?? 'ended'}`;
  }
}

export function readThreads(process: Process): Thread[] {
  return (tolerate(() => process.threadIds()) ?? []).map((tid) => new Thread(process, tid));
}
