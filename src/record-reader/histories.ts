// From the journal's rows to the history of an object.
import { addTo } from '../base/collections';
import { lazy, memoised } from '../base/memoised';
import type { IpcObject } from '../base/objects';
import { signalName } from '../libc/call-errors';
import type { Fork, History, ProcessEnd, RecordedProcess } from '../verdict/history';
import {
  ENDED_UNSEEN,
  fileIdentity,
  RUNNING,
  sysvIdentity,
  type BootTime,
  type ObjectRow,
  type ProcessRow,
  type RecorderStatus,
  type UseRow,
} from './format';
import type { Rows } from './journal-reader';

/** How far the kernel's time of a creation may be from the time at which its call returned. */
const CREATION_SECONDS = 5;

const endOf = memoised((status): ProcessEnd => {
  if (status === RUNNING) return 'running';
  if (status === ENDED_UNSEEN) return 'unknown';
  return status & 0x7f ? signalName(status & 0x7f) : `exit ${status >> 8}`;
});

/** Ids, devices and inodes are reused, so the row must also fit what the kernel says now. */
function describes([, made, key]: ObjectRow, object: IpcObject): boolean {
  if (made === 0) return true;
  if (object.family === 'sysv')
    return (
      (object.key === key || object.key === 0) && object.changed > made / 1000 - CREATION_SECONDS
    );
  const delay = object.created - made / 1000;
  const mayLackBirthTime = object.created === object.changed;
  return delay > -CREATION_SECONDS && (delay < CREATION_SECONDS || mayLackBirthTime);
}

/** Valid until more is added to the rows. */
export class Histories {
  /** The live descendants of each process, and when the line of each branched off from it. */
  private readonly descendants = lazy(() => {
    const { processes } = this.rows;
    const found = new Map<number, [ProcessRow, BootTime][]>();
    for (const live of processes.values()) {
      if (live[6] !== RUNNING) continue;
      for (let row: ProcessRow | undefined = live; row?.[3]; row = processes.get(row[3]))
        addTo(found, row[3], [live, row[4]]);
    }
    return found;
  });

  /** `bootOffset` is the seconds that our time namespace adds to the start of a process. */
  constructor(
    private readonly rows: Rows,
    private readonly status: RecorderStatus,
    private readonly isCurrent: boolean,
    private readonly bootOffset: number,
  ) {}

  private forksOf(process: number, execsThen: number, firstUse: BootTime): Fork[] {
    return (this.descendants().get(process) ?? []).map(
      ([[, pid, started, , , execs, , name], branched]) => ({
        pid,
        startedAfterBoot: started / 100 + this.bootOffset,
        name: this.rows.texts[name] ?? '',
        hasExeced: execs > execsThen,
        isLater: branched >= firstUse,
      }),
    );
  }

  private processOf([callerId, first, last]: UseRow): RecordedProcess | undefined {
    const { texts, callers, processes } = this.rows;
    const caller = callers.get(callerId);
    const process = caller && processes.get(caller[1]);
    if (!process) return undefined;
    const [, id, execs, group, session, uid, name, command, program, script, unit, parents] =
      caller;
    return {
      pid: process[1],
      startedAfterBoot: process[2] / 100 + this.bootOffset,
      group,
      session,
      uid,
      name: texts[name] ?? '',
      command: texts[command] ?? '',
      program: texts[program] ?? '',
      script: texts[script],
      parents: parents.map((parent) => texts[parent] ?? ''),
      unit: texts[unit],
      firstUsed: (this.status.bootedAt + first) / 1000,
      lastUsed: (this.status.bootedAt + last) / 1000,
      end: endOf(process[6]),
      hasExeced: process[5] > execs,
      forks: () => this.forksOf(id, execs, first),
    };
  }

  of(object: IpcObject, namespace: number): History | undefined {
    const row = this.rows.objects.get(
      object.family === 'sysv'
        ? sysvIdentity(namespace, object.kind, object.id)
        : fileIdentity(object.device, object.inode),
    );
    if (!row || !describes(row, object)) return undefined;
    const [, made, , hasHole, uses] = row;
    const all = uses.map((use) => this.processOf(use));
    const { wholeFrom, filesWholeFrom } = this.status;
    const isFile = object.family === 'posix';
    const madeAt = made === 0 ? -Infinity : (uses[0]?.[1] ?? -Infinity);
    return {
      made: made === 0 ? undefined : made / 1000,
      isWhole:
        this.isCurrent &&
        !hasHole &&
        madeAt > Math.max(wholeFrom, isFile ? filesWholeFrom : 0) &&
        all.every((each) => each !== undefined && each.pid !== 0 && each.end !== 'unknown'),
      maker: made === 0 ? undefined : all[0],
      // In a batch, an earlier command of our own may have looked at it.
      users: all
        .slice(made === 0 ? 0 : 1)
        .flatMap((each) =>
          !each || (each.pid === process.pid && each.end === 'running') ? [] : each,
        ),
    };
  }
}
