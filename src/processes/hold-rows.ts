// Which process holds or waits on what, as rows.
import { groupBy } from '../base/collections';
import { compare, sum, type Integer } from '../base/numbers';
import { isAttached, type IpcObject } from '../base/objects';
import { firstFew } from '../base/text';
import { bytesOf } from '../ipc/contents';
import { refOf, unlinkedLabel } from '../ipc/refs';
import { holdKey, type Holder } from './holdings';
import { ProcessSurvey } from './process-survey';
import { scopeFor } from './scan-scope';
import { UnnamedMemoryFinder } from './unnamed-memory';

export interface Hold extends Holder {
  ref: string;
  /** For a POSIX queue this means reading it, so it is done on demand. */
  bytes: () => Integer | undefined;
}

/** `isWanted` picks files of /dev/shm that were removed and are still held, by their paths. */
export function findHolds(objects: IpcObject[], isWanted?: (path: string) => boolean) {
  const finder = isWanted && new UnnamedMemoryFinder();
  const survey = new ProcessSurvey(
    { ...scopeFor(objects), readsAll: finder !== undefined },
    finder?.observe,
  );
  const held = objects.filter((object) => survey.holdersOf(object).length > 0);
  const holds = held.flatMap((object) =>
    survey
      .holdersOf(object)
      .map((holder): Hold => ({ ...holder, ref: refOf(object), bytes: () => bytesOf(object) })),
  );
  const unlinked = (finder?.result(new Set(held.map(holdKey))) ?? [])
    .filter(({ source, path }) => source === 'unlinked' && isWanted?.(path))
    .flatMap((file) =>
      file.holders.map((holder): Hold => ({
        ...holder,
        ref: unlinkedLabel(file),
        bytes: () => file.size,
      })),
    );
  const unseen = objects.filter(
    (object) => isAttached(object) && survey.holdersOf(object).length === 0,
  );
  const missing = `some holders are missing: processes that we cannot see have attached ${firstFew(unseen.map(refOf), 3)}`;
  return {
    holds: [...holds, ...unlinked],
    gap: survey.gap() ?? (unseen.length > 0 ? missing : undefined),
  };
}

/** Those that hold the most bytes come first. */
export function totalsByProcess(holds: Hold[]) {
  const totals = Array.from(
    groupBy(holds, ({ process }) => process),
    ([process, own]) => ({
      process,
      count: own.length,
      bytes: sum(own.map(({ bytes }) => bytes() ?? 0)),
    }),
  );
  return totals.sort((a, b) => compare(b.bytes, a.bytes) || a.process.pid - b.process.pid);
}
