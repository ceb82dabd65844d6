// From calls on files and queues, and from changes in their folders, to events.
import { lstatSync } from 'node:fs';
import { errorCode, tolerate } from '../base/errors';
import { memoised } from '../base/memoised';
import { fsPath } from '../base/text';
import { fileNames } from '../host/ipc-folders';
import { reasonOf } from '../host/system-errors';
import { errorNameOf } from '../libc/call-errors';
import { CALL_FLAGS } from '../libc/trace-abi';
import { readCommand, readCredentials } from '../procfs/process';
import type { FileCall } from './calls';
import type { TraceEvent } from './event';
import { FolderWatch, type Change } from './folder-watch';
import { entryAt, objectAt, type Entry, type FolderPaths } from './folders';
import { FOLDERS, LONGEST_TEXT, type CallRecord, type Folder } from './record';
import { mayWatchFolders } from './requirements';
import { TemporaryFiles } from './temporary-files';

type Step = [event: TraceEvent['event'], pathIndex: number];
type Caller = Pick<TraceEvent, 'pid' | 'uid' | 'command'>;

interface Place {
  folder: Folder | undefined;
  isFolder?: boolean;
}

const CREATE: Step[] = [['create', 0]];
const REMOVE: Step[] = [['remove', 0]];
const STEPS: Record<FileCall['action'], Step[]> = {
  open: CREATE,
  mkdir: CREATE,
  mq_open: CREATE,
  unlink: REMOVE,
  rmdir: REMOVE,
  mq_unlink: REMOVE,
  link: [['create', 1]],
  rename: [...REMOVE, ['create', 1]],
};
const EXCHANGE: Step[] = [...REMOVE, ['remove', 1], ...CREATE, ['create', 1]];

/** For a change that the probe did not see. The process may be gone by now. */
function callerInProc(pid: number): Caller {
  if (pid === 0) return { pid: undefined, uid: undefined, command: undefined };
  return {
    pid,
    uid: tolerate(() => readCredentials(`/proc/${pid}`).uids[1]),
    command: tolerate(() => readCommand(`/proc/${pid}`).slice(0, LONGEST_TEXT)) || undefined,
  };
}

export class PosixEvents {
  private readonly watches = new Map<Folder, FolderWatch>();
  private readonly temporary: TemporaryFiles;
  /** O_CREAT gives a queue whether or not it existed, so we keep track of those that do. */
  private queues = new Set<string>();
  private areQueuesStale = false;
  private lostUntil = -Infinity;
  private endedAt = Infinity;

  constructor(
    private readonly paths: FolderPaths,
    emit: (event: TraceEvent) => void,
    warn: (message: string) => void,
  ) {
    this.temporary = new TemporaryFiles(emit);
    for (const folder of FOLDERS) {
      const obstacle = this.watch(folder);
      if (obstacle)
        warn(
          `fanotify cannot watch /dev/${folder} (${obstacle}), so only calls that name it plainly are seen`,
        );
    }
    if (paths.mqueue === undefined)
      warn('POSIX queues cannot be listed, so opening an old one can look like creating it');
    this.listQueues();
  }

  /** Gives the reason if it cannot. */
  private watch(folder: Folder): string | undefined {
    const path = this.paths[folder];
    if (path === undefined) return undefined;
    if (!mayWatchFolders()) return 'that needs CAP_SYS_ADMIN';
    try {
      this.watches.set(folder, new FolderWatch(path));
      return undefined;
    } catch (error) {
      if (!errorCode(error)) throw error;
      return reasonOf(error);
    }
  }

  /** Call it after reading records, and before adding them. */
  readFolders(now: () => number): void {
    for (const watch of this.watches.values()) watch.read(now);
  }

  /** Records were lost before `time`. Their changes are counted as lost, and so are not shown. */
  noteLoss(time: number): void {
    this.lostUntil = time;
    this.areQueuesStale = true;
  }

  /** Changes that we hear of after `time` only serve to confirm records. */
  noteEnd(time: number): void {
    this.endedAt = time;
  }

  private listQueues(): void {
    const { mqueue } = this.paths;
    if (mqueue !== undefined) this.queues = new Set(tolerate(() => fileNames(mqueue)));
    this.areQueuesStale = false;
  }

  hasOverflowed(): boolean {
    return Array.from(this.watches.values()).some((watch) => watch.hasOverflowed());
  }

  add({ action, flags: position }: FileCall, record: CallRecord): void {
    const flags = position === undefined ? 0 : (record.args[position] ?? 0);
    const error = errorNameOf(record.result);
    const entries = record.paths.map(entryAt);
    const [first] = entries;
    if (action === 'link' && first) this.temporary.noteLink(objectAt('shm', first.name, false).ref);
    const mayOnlyOpen = action === 'mq_open' && !(flags & CALL_FLAGS.O_EXCL);
    if (mayOnlyOpen && !error && first && this.queues.has(first.name)) return;

    const isExchange = action === 'rename' && flags & CALL_FLAGS.RENAME_EXCHANGE;
    const isForFolders =
      action === 'mkdir' ||
      action === 'rmdir' ||
      (action === 'unlink' && (flags & CALL_FLAGS.AT_REMOVEDIR) !== 0);
    const caller = { pid: record.pid || undefined, uid: record.uid, command: record.command };
    for (const [event, index] of isExchange ? EXCHANGE : STEPS[action]) {
      const entry = entries[index];
      if (!entry) continue;
      const place: Place | undefined = error
        ? { folder: entry.folder }
        : this.confirm(event, entry, record);
      if (!place?.folder || (place.folder === 'shm' && !this.paths.shm)) continue;
      const isFolder = place.isFolder ?? isForFolders;
      const change = { event, name: entry.name, time: record.time, isFolder };
      this.temporary.add(this.toEvent(place.folder, change, caller, error), action);
    }
  }

  /** Where a call that succeeded had its effect, if that was in one of our folders. */
  private confirm(
    event: TraceEvent['event'],
    { folder, name }: Entry,
    { pid, time }: CallRecord,
  ): Place | undefined {
    for (const each of folder ? [folder] : FOLDERS) {
      const change = this.watches.get(each)?.claim(event, pid, name);
      if (change) return { folder: each, isFolder: change.isFolder };
    }
    // Without a word from fanotify, the path has to be believed.
    if (folder && (this.watches.get(folder)?.mayHaveMissed(time) ?? true)) return { folder };
    return undefined;
  }

  private toEvent(
    folder: Folder,
    { event, name, time, isFolder }: Omit<Change, 'pid' | 'isClaimed'>,
    { pid, uid, command }: Caller,
    error?: string,
  ): TraceEvent {
    if (folder === 'mqueue' && !error) this.queues[event === 'create' ? 'add' : 'delete'](name);
    const { kind, ref } = objectAt(folder, name, isFolder);
    return { time, event, family: 'posix', kind, ref, key: undefined, error, pid, uid, command };
  }

  /** Gives out what was waiting for a record, given that all up to `time` have been added. */
  expire(time: number): void {
    const callerOf = memoised(callerInProc);
    for (const [folder, watch] of this.watches) {
      const changes = watch
        .expire(time)
        .filter((change) => change.time > this.lostUntil && change.time <= this.endedAt);
      for (const change of this.inLikelyOrder(folder, changes))
        this.temporary.add(this.toEvent(folder, change, callerOf(change.pid)), undefined);
    }
    this.temporary.expire(time);
  }

  /** Like `expire`, for when no record is left to read. */
  catchUp(time: number): void {
    this.expire(time);
    if (this.areQueuesStale) this.listQueues();
  }

  /** A merged change lists its creation first. If the name is there now, that came last. */
  private inLikelyOrder(folder: Folder, changes: Change[]): Change[] {
    changes.forEach((change, index) => {
      const before = changes[index - 1];
      const isPair = before?.name === change.name && before.pid === change.pid;
      if (!isPair || change.event !== 'remove') return;
      if (tolerate(() => lstatSync(fsPath(`${this.paths[folder] ?? ''}/${change.name}`))))
        changes.splice(index - 1, 2, change, before);
    });
    return changes;
  }
}
