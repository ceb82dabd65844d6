import { errorCode, Failure } from '../base/errors';
import { KINDS, type Family, type IpcObject, type Kind } from '../base/objects';
import { reasonOf } from '../libc/call';
import { listQueues, listShmFolder } from './posix';
import { describeUnreadableRow, listSysv } from './sysv';

/** One of the six sorts of object. */
export type Sort = `${Family} ${Kind}`;

export interface Listing {
  objects: IpcObject[];
  /** The sorts of which some objects may be missing. */
  incomplete: Set<Sort>;
  /** Why, for the user. */
  gaps: Set<string>;
}

export function sortOf({ family, kind }: IpcObject): Sort {
  return `${family} ${kind}`;
}

/** In the order of `KINDS`, System V before POSIX. What cannot be seen is a gap, not an error. */
export function listObjects(kinds: readonly Kind[] = KINDS, family?: Family): Listing {
  const incomplete = new Set<Sort>();
  const gaps = new Set<string>();
  let files: IpcObject[] | undefined;

  function sysv(kind: Kind): IpcObject[] {
    const { objects, unreadable, partial } = listSysv(kind);
    for (const row of unreadable) gaps.add(describeUnreadableRow(kind, row));
    if (partial) gaps.add('/proc/sysvipc is missing, so only objects that you may read are listed');
    if (partial || unreadable.length > 0) incomplete.add(`sysv ${kind}`);
    return objects;
  }

  function posix(kind: Kind): IpcObject[] {
    try {
      if (kind === 'msg') return listQueues();
      return (files ??= listShmFolder(kinds)).filter((object) => object.kind === kind);
    } catch (error) {
      if (!errorCode(error) && !(error instanceof Failure)) throw error;
      const folder = kind === 'msg' ? 'POSIX queues' : '/dev/shm';
      gaps.add(
        error instanceof Failure
          ? error.message
          : `${folder} could not be listed: ${reasonOf(error)}`,
      );
      incomplete.add(`posix ${kind}`);
      return [];
    }
  }

  let objects: IpcObject[] = [];
  for (const kind of KINDS.filter((each) => kinds.includes(each))) {
    objects = objects.concat(
      family === 'posix' ? [] : sysv(kind),
      family === 'sysv' ? [] : posix(kind),
    );
  }
  return { objects, incomplete, gaps };
}
