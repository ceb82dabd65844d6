import { errorCode, Failure } from '../base/errors';
import { KINDS, type Family, type IpcObject, type Kind } from '../base/objects';
import { reasonOf } from '../libc/call';
import { listQueues, listShmFolder } from './posix';
import { visitSysv } from './sysv';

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
  const listing: Listing = { objects: [], incomplete: new Set(), gaps: new Set() };
  let files: IpcObject[] | undefined;
  const add = (object: IpcObject) => void listing.objects.push(object);
  function miss(sort: Sort, why: string): void {
    listing.incomplete.add(sort);
    listing.gaps.add(why);
  }

  function addSysv(kind: Kind): void {
    const warn = (why: string) => miss(`sysv ${kind}`, why);
    if (!visitSysv(kind, add, warn))
      warn('/proc/sysvipc is missing, so only objects that you may read are listed');
  }

  function addPosix(kind: Kind): void {
    try {
      for (const object of kind === 'msg' ? listQueues() : (files ??= listShmFolder(kinds)))
        if (object.kind === kind) add(object);
    } catch (error) {
      if (!errorCode(error) && !(error instanceof Failure)) throw error;
      const folder = kind === 'msg' ? 'POSIX queues' : '/dev/shm';
      miss(
        `posix ${kind}`,
        error instanceof Failure
          ? error.message
          : `${folder} could not be listed: ${reasonOf(error)}`,
      );
    }
  }

  for (const kind of KINDS.filter((each) => kinds.includes(each))) {
    if (family !== 'posix') addSysv(kind);
    if (family !== 'sysv') addPosix(kind);
  }
  return listing;
}
