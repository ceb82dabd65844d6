// Which threads wait for a semaphore or a mutex, and which threads could wake them.
import { getOrSet, groupBy, unique } from '../base/collections';
import { tolerate, unlessFailure } from '../base/errors';
import { lazy, memoised } from '../base/memoised';
import type { IpcObject, SysvSet } from '../base/objects';
import { isInShmFolder, type MemoryUsage, type MemoryUse } from '../capacity/memory-usage';
import { refOf } from '../ipc/refs';
import { readSemaphores, type Semaphore } from '../ipc/sem/semaphore';
import { parseMaps, readMapsText, type Mapping } from '../procfs/maps';
import { readFutexLock } from '../processes/futex-locks';
import { haltOf } from '../processes/halt';
import type { Inspector } from '../processes/inspector';
import { ipckitArguments } from '../processes/ipckit-process';
import { fileKey, holdKey } from '../processes/holdings';
import type { Process } from '../processes/process-table';
import { readThreads, type Thread } from '../processes/threads';
import { readOperations } from '../processes/waits';

/** What at least one thread waits for: mostly a semaphore or a mutex. */
export interface Lock {
  /** Such as `sem:3`, `semaphore 2 of sem:3` or `the mutex at byte 0 of shm:/ctl`. */
  name: string;
  /** Memory without a name has none. */
  object: IpcObject | undefined;
  /** The processes that could give it back or post it. */
  users: () => Process[];
  /** The kernel records no holder of a System V semaphore, only the last process that changed it. */
  sysv?: { set: SysvSet; taker: number | undefined };
  /** `thread` is missing if no process that maps the mutex has a thread with its owner's id. */
  mutex?: { kind: string; owner: number; thread: Thread | undefined };
  /** A condition variable, a barrier or a program's own futex, on which idle programs sleep too. */
  isEvent?: boolean;
}

export interface LockWait {
  lock: Lock;
  process: Process;
  thread: Thread;
  /** Its operations are those of a lock, and not those of a consumer that waits for work. */
  isLocking: boolean;
}

const nameOf = (set: SysvSet, num: number) =>
  set.nsems === 1 ? refOf(set) : `semaphore ${num} of ${refOf(set)}`;

function isMappedBy({ object, holders }: MemoryUse, mapping: Mapping): boolean {
  const key = mapping.isSysv ? `shm:${mapping.inode}` : fileKey(mapping.device, mapping.inode);
  if (object?.family === 'posix' && object.tree)
    return object.device === mapping.device && object.tree.entries.has(mapping.inode);
  if (object) return holdKey(object) === key;
  const known = holders.find((holder) => holder.mapping)?.mapping;
  return known !== undefined && fileKey(known.device, known.inode) === key;
}

interface SharedMemory extends Pick<Lock, 'object' | 'users'> {
  place: string;
}

function placeOf({ source, name }: MemoryUse): string {
  if (source === 'anonymous') return 'a shared mapping';
  return source === 'unlinked' ? `the removed file ${name}` : name;
}

/** What the graph needs of a `Look`. */
interface Subject {
  objects: IpcObject[];
  inspector: Inspector;
  memory: () => MemoryUsage;
}

export class WaitGraph {
  readonly threadsOf = memoised(readThreads);
  readonly haltOf = memoised(haltOf);
  /** A thread that is stopped is left out: it does not wait for the lock, but for a signal. */
  readonly waits: LockWait[];
  private readonly waitOf = new Map<Thread, LockWait>();
  private readonly locks = new Map<string, Lock>();
  private readonly semaphoresOf = memoised(
    (set: SysvSet) => unlessFailure(() => readSemaphores(set)) ?? [],
  );
  private readonly mappingsOf = memoised(({ folder }: Process) =>
    parseMaps(tolerate(() => readMapsText(folder)) ?? '', 'shared'),
  );
  private readonly rowsByHolder = lazy(() =>
    groupBy(
      this.look
        .memory()
        .rows.flatMap((row) => row.holders.map(({ process }) => ({ process, row }))),
      ({ process }) => process,
    ),
  );
  private readonly children = lazy(() =>
    groupBy(this.survey.table.all(), ({ stat }) => stat.parent),
  );

  constructor(private readonly look: Subject) {
    for (const set of look.objects) {
      if (set.family !== 'sysv' || set.kind !== 'sem') continue;
      for (const { process } of look.inspector.holdersOf(set))
        for (const thread of this.threadsOf(process)) this.addSetWait(thread, set);
    }
    for (const { process, sleepsOnSharedFutex } of this.survey.scans)
      if (sleepsOnSharedFutex)
        for (const thread of this.threadsOf(process)) this.addFutexWait(thread);
    this.waits = Array.from(this.waitOf.values()).filter(({ process }) => !this.haltOf(process));
  }

  private get survey() {
    return this.look.inspector.survey;
  }

  private add(thread: Thread, key: string, isLocking: boolean, make: () => Lock): void {
    const lock = getOrSet(this.locks, key, make);
    this.waitOf.set(thread, { lock, thread, process: thread.process, isLocking });
  }

  private addSetWait(thread: Thread, set: SysvSet): void {
    if (thread.wait?.on !== 'sem' || thread.wait.argument !== set.id) return;
    const semaphores = this.semaphoresOf(set);
    const steps = readOperations(thread) ?? [];
    const step = steps.find(({ num, delta }) => {
      const value = semaphores[num]?.value;
      return value !== undefined && (delta === 0 ? value > 0 : value + delta < 0);
    });
    const semaphore = step && semaphores[step.num];
    if (!semaphore) return;
    const { num, value, pid } = semaphore;
    // "Wait for zero, then add one" is a lock too, while a bare wait for zero is a barrier.
    const waitsToAdd = step.delta === 0 && steps.some((each) => each.num === num && each.delta > 0);
    // One that was only ever set has never been taken.
    const isTaken = set.lastOp > 0 && (step.delta < 0 || waitsToAdd);
    const name = nameOf(set, num);
    this.add(thread, name, waitsToAdd || (step.undo && step.delta === -1 && value === 0), () => ({
      name,
      object: set,
      users: () => this.usersOfSet(set),
      sysv: { set, taker: (isTaken && pid) || undefined },
    }));
  }

  /** Nobody holds a System V set open, so its users have to be inferred. */
  private readonly usersOfSet = memoised((set: SysvSet): Process[] => {
    const { inspector } = this.look;
    const waiters = inspector.holdersOf(set).map(({ process }) => process);
    const names = new Set(waiters.map(({ name }) => name));
    const pids = [
      ...this.semaphoresOf(set).map(({ pid }) => pid ?? 0),
      ...inspector.evidence(set).possibleUsers.map(({ pid }) => pid),
    ];
    return unique([
      ...pids.flatMap((pid) => this.survey.table.live(pid) ?? []),
      ...Array.from(this.survey.members()).filter(({ name }) => names.has(name)),
      ...waiters,
    ]);
  });

  private mappingAt({ process, wait }: Thread): Mapping | undefined {
    if (wait?.on !== 'address') return undefined;
    const { argument } = wait;
    return this.mappingsOf(process).find(({ start, end }) => start <= argument && argument < end);
  }

  /** What is mapped there, if it belongs to the host or container that is being checked. */
  private memoryAt(mapping: Mapping, process: Process): SharedMemory | undefined {
    const own = this.rowsByHolder().get(process) ?? [];
    const row = own.find(({ row }) => isMappedBy(row, mapping))?.row;
    if (!(row && isInShmFolder(row)) && !this.survey.members().has(process)) return undefined;
    if (row) {
      const users = () => unique(row.holders.map((holder) => holder.process));
      return { place: placeOf(row), object: row.object, users };
    }
    if (mapping.isSysv) return undefined;
    const isSame = ({ device, inode }: Mapping) =>
      device === mapping.device && inode === mapping.inode;
    const users = () =>
      this.survey.table.all().filter((each) => this.mappingsOf(each).some(isSame));
    return { place: `the file ${mapping.path}`, object: undefined, users };
  }

  private addFutexWait(thread: Thread): void {
    const { process, wait } = thread;
    const mapping = wait?.isPrivate ? undefined : this.mappingAt(thread);
    const memory = mapping && this.memoryAt(mapping, process);
    if (!wait || !memory) return;
    const { place, object } = memory;
    const isNamed = object?.kind === 'sem';
    const found = isNamed ? undefined : readFutexLock(process, wait.argument);
    const { kind = 'event', owner, before = 0 } = found ?? {};
    const offset = wait.argument - before - mapping.start + mapping.offset;
    const users = lazy(memory.users);
    const threadWithId = (id: number) =>
      users()
        .flatMap(this.threadsOf)
        .find((each) => each.status()?.innerId === id);
    const key = `${fileKey(mapping.device, mapping.inode)}+${offset}`;
    this.add(thread, key, owner !== undefined, () => ({
      name: isNamed
        ? place
        : `${found ? `the ${kind}` : 'a wake-up'} at byte ${offset} of ${place}`,
      object,
      users,
      isEvent: !isNamed && !found,
      ...(owner && { mutex: { kind, owner, thread: threadWithId(owner) } }),
    }));
  }

  /** The threads that could let those who wait for the lock go on. */
  readonly wakersOf = memoised((lock: Lock): Thread[] => {
    if (lock.mutex) return lock.mutex.thread ? [lock.mutex.thread] : [];
    return lock.users().flatMap((process) => {
      const threads = this.threadsOf(process);
      const own = threads.filter((thread) => this.waitOf.has(thread));
      if (own.length === 0 || !ipckitArguments(process)) return threads;
      // The other threads of a waiting ipckit do nothing, but the script that started it may.
      const script = this.survey.table.live(process.stat.parent);
      return [...own, ...(script ? this.threadsOf(script) : [])];
    });
  });

  /** The threads of which one must act before this one can. Nothing if it may go on by itself. */
  private awaitedBy(thread: Thread): Thread[] | undefined {
    const { process, wait } = thread;
    if (wait?.isTimed || this.haltOf(process)) return undefined;
    const lock = this.waitOf.get(thread)?.lock;
    if (lock) return this.wakersOf(lock);
    // A futex in its own memory, as in pthread_join.
    if (wait?.on === 'address')
      return wait.isPrivate || !this.mappingAt(thread) ? this.threadsOf(process) : undefined;
    return thread.waitsForChild()
      ? this.children().get(process.pid)?.flatMap(this.threadsOf)
      : undefined;
  }

  /** The semaphores for which the kernel counts waiters, though we see none. */
  unseenWaits(): (Semaphore & { set: SysvSet; name: string; waiters: number })[] {
    if (this.survey.seesAllWaits) return [];
    return this.look.objects.flatMap((set) => {
      if (set.family !== 'sysv' || set.kind !== 'sem' || this.survey.holdersOf(set).length > 0)
        return [];
      return this.semaphoresOf(set).flatMap((each) => {
        const waiters = (each.ncount ?? 0) + (each.zcount ?? 0);
        return waiters > 0 ? { ...each, set, name: nameOf(set, each.num), waiters } : [];
      });
    });
  }

  /** Also if it is stopped. */
  waitsFor(thread: Thread, lock: Lock): boolean {
    return this.waitOf.get(thread)?.lock === lock;
  }

  /** Whether the thread sleeps until another one acts. */
  isAsleep(thread: Thread): boolean {
    return this.awaitedBy(thread) !== undefined;
  }

  /** `start` and all the threads that they depend on, if none of those can go on by itself. */
  stuckWith(start: Thread[]): Set<Thread> | undefined {
    const threads = new Set(start);
    const followed = new Set<Thread[]>();
    for (const thread of threads) {
      const awaited = this.awaitedBy(thread);
      if (!awaited) return undefined;
      if (!followed.has(awaited)) for (const each of awaited) threads.add(each);
      followed.add(awaited);
    }
    return threads;
  }
}
