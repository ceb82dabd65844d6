// What `rm` does: removes the objects that it is given, and says who was using them.
import { groupBy } from '../base/collections';
import { Exit, Failure } from '../base/errors';
import { isAttached, type IpcObject } from '../base/objects';
import { notice } from '../base/stdio';
import { firstFew, plural } from '../base/text';
import { find, patternHint, tryTo } from '../ipc/lookup';
import { isTakenByFolder } from '../ipc/posix';
import { refOf, type Target } from '../ipc/refs';
import { checkRemovable, removeObject } from '../ipc/remove';
import { forEachTarget } from '../output/failures';
import type { Holder } from '../processes/holdings';
import { ProcessSurvey } from '../processes/process-survey';
import { scopeFor } from '../processes/scan-scope';
import { named } from '../verdict/state';

export interface Removal {
  /** A missing object is no error. */
  force: boolean;
  dryRun: boolean;
}

const MOST_NAMED = 20;

function namesOf(holders: Holder[]): string {
  const names = holders.map(({ process: { pid, name, command } }) =>
    named({ pid, name: command === `[${name}]` ? name : command.slice(0, 80) }),
  );
  return firstFew(names, MOST_NAMED);
}

/** What the removal means for those who use the object. */
function consequences(object: IpcObject, holders: Holder[], dryRun: boolean): string[] {
  const ref = refOf(object);
  if (isAttached(object)) {
    const who =
      namesOf(holders) || `${plural(object.attached, 'process', 'processes')} that we cannot see`;
    return [
      `${ref} ${dryRun ? 'would only be' : 'is only'} marked for removal; it is still attached by ${who}`,
    ];
  }
  const will = dryRun ? 'would' : 'will';
  return Array.from(
    groupBy(holders, ({ tid }) => tid !== undefined),
    ([isWaiting, alike]) => {
      if (!isWaiting)
        return `${ref} is still open or mapped in ${namesOf(alike)}, which ${will} keep it without a name`;
      return object.family === 'sysv'
        ? `${ref} is awaited by ${namesOf(alike)}, whose call ${will} fail with EIDRM`
        : `${ref} is awaited by ${namesOf(alike)}, which ${will} not be woken by its removal`;
    },
  );
}

/** Gives a line for each object that was removed, and the status of the first failure. */
export function removeAll(targets: Target[], { force, dryRun }: Removal) {
  // The same object may be named twice, by id and by key.
  const objects = new Map<string, IpcObject | Failure>();
  const ignoringMissing = (target: Target, action: () => void) => {
    try {
      action();
    } catch (error) {
      if (!(force && error instanceof Failure && error.status === Exit.notFound)) throw error;
      // Even with --force, a folder or a glob gets a notice, or the user would think it was removed.
      const isFolder = target.family === 'posix' && isTakenByFolder(target);
      if (isFolder || patternHint(target)) notice(error.message);
    }
  };
  for (const target of targets) {
    try {
      ignoringMissing(target, () => {
        const object = find(target);
        objects.set(refOf(object), object);
      });
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      objects.set(refOf(target), error);
    }
  }

  // Read the processes first: a removal wakes the waiters, and many of them then end.
  const found = Array.from(objects.values()).flatMap((each) =>
    each instanceof Failure ? [] : each,
  );
  const survey = found.length > 0 ? new ProcessSurvey(scopeFor(found)) : undefined;
  const effects = new Map(
    found.map((object) => [object, consequences(object, survey?.holdersOf(object) ?? [], dryRun)]),
  );
  const lines: string[] = [];
  const notes: string[] = [];
  const status = forEachTarget(objects, ([ref, object]) => {
    if (object instanceof Failure) throw object;
    ignoringMissing(object, () => {
      tryTo('remove', object, () => (dryRun ? checkRemovable : removeObject)(object));
      lines.push(`${dryRun ? 'would remove' : isAttached(object) ? 'marked' : 'removed'} ${ref}`);
      notes.push(...(effects.get(object) ?? []));
    });
  });
  // Only beside a note on holders. Otherwise every `rm` would tell an ordinary user of root's processes.
  const gap = notes.length > 0 ? survey?.gap() : undefined;
  return { lines, notes: gap ? [...notes, gap] : notes, status };
}
