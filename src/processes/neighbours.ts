// The other objects of the host, as far as they tell what a process is doing.
import { addTo, groupBy } from '../base/collections';
import { lazy } from '../base/memoised';
import { isHugeFile, type IpcObject, type PosixObject } from '../base/objects';
import { listObjects } from '../ipc/listing';
import { recognise, unlessGuess } from '../programs/recognise';
import { isWritten } from '../verdict/rules/written-file';
import { holdKey, type Holdings } from './holdings';

/** A file or folder in /dev/shm that could be any program's. */
export const isUnrecognisedFile = (object: IpcObject): object is PosixObject =>
  object.family === 'posix' &&
  object.kind === 'shm' &&
  !isHugeFile(object) &&
  !unlessGuess(recognise(object));

function recordedPids(object: IpcObject): number[] {
  if (object.family === 'posix' || object.kind === 'sem') return [];
  return object.kind === 'shm' ? [object.creatorPid, object.lastPid] : [object.receivePid];
}

export class Neighbours {
  private readonly byKey = lazy(() => new Map(this.files.map((file) => [holdKey(file), file])));
  private readonly written = lazy(() => {
    const files = this.files.filter(isWritten).sort((a, b) => a.created - b.created);
    return groupBy(files, ({ uid }) => uid);
  });
  private readonly keyed = lazy(() => {
    const { objects } = listObjects({ family: 'sysv', kinds: ['shm', 'msg'] });
    const all = objects.filter((object) => object.family === 'sysv' && object.key !== 0);
    const byPid = new Map<number, IpcObject[]>();
    for (const object of all) for (const pid of recordedPids(object)) addTo(byPid, pid, object);
    return { byPid, byKey: new Map(all.map((object) => [holdKey(object), object])) };
  });

  /** `files` are all the unrecognised files of /dev/shm. It is empty if none is being judged. */
  constructor(readonly files: PosixObject[]) {}

  readonly writtenFiles = (uid: number) => this.written().get(uid) ?? [];

  oldestHeldBy({ holds }: Holdings): PosixObject | undefined {
    let oldest: PosixObject | undefined;
    for (const key of holds.keys()) {
      const file = this.byKey().get(key);
      if (file && file.created < (oldest?.created ?? Infinity)) oldest = file;
    }
    return oldest;
  }

  /** The keyed segments and queues that the process uses, through which others can reach it. */
  channelsOf({ process, holds }: Holdings): IpcObject[] {
    const held = Array.from(holds.keys(), (key) => this.keyed().byKey.get(key) ?? []);
    return [...(this.keyed().byPid.get(process.pid) ?? []), ...held.flat()];
  }
}
