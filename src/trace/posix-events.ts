// From calls on files and queues, and from changes in their folders, to events.
import { lstatSync } from 'node:fs';
import { errorCode, tolerate } from '../base/errors';
import { memoised } from '../base/memoised';
import { fsPath } from '../base/text';
import { reasonOf } from '../host/system-errors';
import { errorNameOf } from '../libc/call-errors';
import { CALL_FLAGS } from '../libc/trace-abi';
import { FOLDERS, Opened, type CallRecord, type Folder } from './call-record';
import { actorInProc } from './callers';
import type { FileCall } from './calls';
import type { Inventories } from './object-census';
import type { EventActor, TraceEvent } from './event';
import { FolderWatch, type Change } from './folder-watch';
import { entryAt, objectAt, type Entry, type FolderPaths } from './folders';
import { mayWatchFolders } from './requirements';
import { TemporaryFiles } from './temporary-files';

type Step = [event: TraceEvent['event'], pathIndex: number];

/** An entry of one of the folders. */
export interface FolderEntry {
  folder: Folder;
  name: string;
  isFolder: boolean;
  /** As in an event. */
  namespace: number | undefined;
}

/** The entries that a call is known to have added and removed. */
export type Effect = Partial<Record<TraceEvent['event'], FolderEntry>>;

interface Setting {
  paths: FolderPaths;
  namespace: number;
  allNamespaces: boolean;
  inventories: Inventories;
  /** Adds the cause and the container. */
  complete: (event: TraceEvent, record: CallRecord) => void;
  emit: (event: TraceEvent) => void;
  warn: (message: string) => void;
}

const MOST_FOLDERS = 10_000;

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

/** Only a rename does not say which it was. */
function isForFolder(action: FileCall['action'], flags: number): boolean | undefined {
  if (action === 'unlink') return (flags & CALL_FLAGS.AT_REMOVEDIR) !== 0;
  return action === 'rename' ? undefined : action === 'mkdir' || action === 'rmdir';
}

function toEvent(
  event: TraceEvent['event'],
  { folder, name, isFolder, namespace }: FolderEntry,
  time: number,
  actor: EventActor,
): TraceEvent {
  const { kind, ref } = objectAt(folder, name, isFolder);
  return {
    time,
    event,
    family: 'posix',
    kind,
    ref,
    key: undefined,
    bytes: undefined,
    nsems: undefined,
    error: undefined,
    cause: undefined,
    actor,
    namespace,
  };
}

export class PosixEvents {
  private readonly watches = new Map<Folder, FolderWatch>();
  private readonly temporary: TemporaryFiles;
  /** The names of folders that were seen being made. fanotify merges a name's repeated changes. */
  private readonly recentFolders = new Set<string>();
  private lostUntil = -Infinity;
  private endedAt = Infinity;

  constructor(private readonly setting: Setting) {
    const { paths, emit, warn } = setting;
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
  }

  /** Gives the reason if it cannot. */
  private watch(folder: Folder): string | undefined {
    const path = this.setting.paths[folder];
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
  }

  /** Changes that we hear of after `time` only serve to confirm records. */
  noteEnd(time: number): void {
    this.endedAt = time;
  }

  hasOverflowed(): boolean {
    return Array.from(this.watches.values()).some((watch) => watch.hasOverflowed());
  }

  /** Whether a call that succeeded only opened what was there. */
  private onlyOpened(action: FileCall['action'], flags: number, record: CallRecord): boolean {
    if (action === 'open') return record.opened !== Opened.created;
    if (action !== 'mq_open') return false;
    if (!(flags & CALL_FLAGS.O_CREAT)) return true;
    const { ref } = objectAt('mqueue', record.paths[0]?.text ?? '', false);
    const { keys } = this.setting.inventories.of(record.namespace);
    return !(flags & CALL_FLAGS.O_EXCL) && keys.has(ref);
  }

  add({ action, flags: position }: FileCall, record: CallRecord, actor: EventActor): Effect {
    const effect: Effect = {};
    const flags = position === undefined ? 0 : (record.args[position] ?? 0);
    const error = errorNameOf(record.result);
    if (!error && this.onlyOpened(action, flags, record)) return effect;
    const entries = record.paths.map(entryAt);
    const [first] = entries;
    if (action === 'link' && first) this.temporary.noteLink(objectAt('shm', first.name, false).ref);

    const isExchange = action === 'rename' && flags & CALL_FLAGS.RENAME_EXCHANGE;
    const movesFolder = !isExchange && first && this.recentFolders.has(first.name);
    const isFolder = isForFolder(action, flags) ?? (movesFolder || undefined);
    for (const [step, index] of isExchange ? EXCHANGE : STEPS[action]) {
      const entry = entries[index];
      const place = entry && this.locate(step, entry, isFolder, record);
      if (!place) continue;
      const event = toEvent(step, place, record.time, actor);
      event.error = error;
      this.setting.complete(event, record);
      if (!error) {
        this.noteFolder(step, place);
        const isSure = this.noteQueue(event) || action !== 'mq_open' || flags & CALL_FLAGS.O_EXCL;
        if (isSure && !isExchange) effect[step] = place;
      }
      this.temporary.add(event, action);
    }
    return effect;
  }

  private noteFolder(step: TraceEvent['event'], { name, isFolder, namespace }: FolderEntry): void {
    if (namespace !== undefined) return;
    if (this.recentFolders.size > MOST_FOLDERS) this.recentFolders.clear();
    if (isFolder && step === 'create') this.recentFolders.add(name);
    else this.recentFolders.delete(name);
  }

  /** Gives whether we know of all the queues in its namespace. */
  private noteQueue({ event, kind, ref = '', namespace }: TraceEvent): boolean {
    if (kind !== 'msg') return true;
    const { keys, hasQueues } = this.setting.inventories.of(namespace ?? this.setting.namespace);
    if (event === 'create') keys.set(ref, 0);
    else keys.delete(ref);
    return hasQueues;
  }

  /** Where a call had its effect, or would have had it, if that is in a folder that we cover. */
  private locate(
    event: TraceEvent['event'],
    { folder, name }: Entry,
    isFolder: boolean | undefined,
    { pid, time, result, namespace }: CallRecord,
  ): FolderEntry | undefined {
    for (const each of result < 0 ? [] : folder ? [folder] : FOLDERS) {
      const change = this.watches.get(each)?.claim({ event, pid, name, isFolder });
      if (change) return { folder: each, name, isFolder: change.isFolder, namespace: undefined };
    }
    if (!folder) return undefined;
    // Without a word from fanotify, the path has to be believed.
    const place = { folder, name, isFolder: isFolder ?? false, namespace: undefined };
    const { allNamespaces, paths } = this.setting;
    const mayBeOurs =
      (!allNamespaces || namespace === this.setting.namespace) &&
      (folder === 'mqueue' || paths.shm !== undefined) &&
      (result < 0 || (this.watches.get(folder)?.mayHaveMissed(time) ?? true));
    return mayBeOurs ? place : allNamespaces ? { ...place, namespace } : undefined;
  }

  /** Gives out what was waiting for a record, given that all up to `time` have been added. */
  expire(time: number): void {
    const actorOf = memoised(actorInProc);
    for (const [folder, watch] of this.watches) {
      const changes = watch
        .expire(time)
        .filter((change) => change.time > this.lostUntil && change.time <= this.endedAt);
      for (const change of this.inLikelyOrder(folder, changes)) {
        const place = { ...change, folder, namespace: undefined };
        const event = toEvent(change.event, place, change.time, actorOf(change.pid));
        this.noteQueue(event);
        this.noteFolder(change.event, place);
        this.temporary.add(event, undefined);
      }
    }
    this.temporary.expire(time);
  }

  /** A merged change lists its creation first. If the name is there now, that came last. */
  private inLikelyOrder(folder: Folder, changes: Change[]): Change[] {
    const path = this.setting.paths[folder] ?? '';
    changes.forEach((change, index) => {
      const before = changes[index - 1];
      const isPair = before?.name === change.name && before.pid === change.pid;
      if (!isPair || change.event !== 'remove') return;
      const now = tolerate(() => lstatSync(fsPath(`${path}/${change.name}`)));
      if (now?.isDirectory() === change.isFolder) changes.splice(index - 1, 2, change, before);
    });
    return changes;
  }
}
