import { errorCode, Failure } from '../base/errors';
import { KINDS, type Family, type IpcObject, type Kind, type ObjectType } from '../base/objects';
import { reasonOf } from '../host/system-errors';
import { listQueues, listShmFolder } from './posix';
import { visitSysv } from './sysv';

export interface Coverage {
  /** The types of which some objects may be missing. */
  incomplete: Set<ObjectType>;
  /** Why, for the user. */
  gaps: Set<string>;
}

export interface Listing extends Coverage {
  objects: IpcObject[];
}

/** In the order of `KINDS`, System V before POSIX. What cannot be seen is a gap, not an error. */
export function visitObjects(
  visit: (object: IpcObject) => void,
  kinds: readonly Kind[] = KINDS,
  family?: Family,
): Coverage {
  const coverage: Coverage = { incomplete: new Set(), gaps: new Set() };
  let files: IpcObject[] | undefined;
  function miss(type: ObjectType, why: string): void {
    coverage.incomplete.add(type);
    coverage.gaps.add(why);
  }

  function visitSysvKind(kind: Kind): void {
    const warn = (why: string) => miss(`sysv ${kind}`, why);
    if (!visitSysv(kind, visit, warn))
      warn('/proc/sysvipc is missing, so only objects that you may read are listed');
  }

  function posixFolder(kind: Kind): IpcObject[] {
    try {
      return kind === 'msg' ? listQueues() : (files ??= listShmFolder(kinds));
    } catch (error) {
      if (!errorCode(error) && !(error instanceof Failure)) throw error;
      const folder = kind === 'msg' ? 'POSIX queues' : '/dev/shm';
      miss(
        `posix ${kind}`,
        error instanceof Failure
          ? error.message
          : `${folder} could not be listed: ${reasonOf(error)}`,
      );
      return [];
    }
  }

  for (const kind of KINDS.filter((each) => kinds.includes(each))) {
    if (family !== 'posix') visitSysvKind(kind);
    if (family === 'sysv') continue;
    for (const object of posixFolder(kind)) if (object.kind === kind) visit(object);
  }
  return coverage;
}

export function listObjects(kinds?: readonly Kind[], family?: Family): Listing {
  const objects: IpcObject[] = [];
  return { objects, ...visitObjects((object) => objects.push(object), kinds, family) };
}
