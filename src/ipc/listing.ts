import type { Stats } from 'node:fs';
import { errorCode, Failure } from '../base/errors';
import { KINDS, type Family, type IpcObject, type Kind, type ObjectType } from '../base/objects';
import { plural } from '../base/text';
import { sharedParts } from '../host/ipc-folders';
import { reasonOf } from '../host/system-errors';
import { folderRecord, listQueues, listShmFolder } from './posix';
import { listHugeFiles } from './shm/huge-files';
import { visitSysv } from './sysv';

export interface Coverage {
  /** The types of which some objects may be missing. */
  incomplete: Set<ObjectType>;
  /** Why, for the user. */
  gaps: Set<string>;
  /** The inodes of the folders at the top of /dev/shm, if segments were listed. */
  folders: number[];
}

export interface Wanted {
  kinds?: readonly Kind[];
  family?: Family | undefined;
  /** Folders at the top of /dev/shm count as segments, and come last. */
  folders?: boolean;
  /** So do files on hugetlbfs. */
  hugeFiles?: boolean;
  /** With -A, what a container shares with an earlier place is otherwise listed only there. */
  evenShared?: boolean;
}

export interface Listing extends Coverage {
  objects: IpcObject[];
}

/** In the order of `KINDS`, System V before POSIX. What cannot be seen is a gap, not an error. */
export function visitObjects(
  visit: (object: IpcObject) => void,
  { kinds = KINDS, family, folders, hugeFiles, evenShared }: Wanted = {},
): Coverage {
  const coverage: Coverage = { incomplete: new Set(), gaps: new Set(), folders: [] };
  const shared = evenShared ? undefined : sharedParts();
  const trees: IpcObject[] = [];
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

  function onFolder(file: string, stats: Stats): void {
    coverage.folders.push(stats.ino);
    if (folders) trees.push(folderRecord(file, stats));
  }

  function posixFolder(kind: Kind): IpcObject[] {
    try {
      return kind === 'msg'
        ? listQueues()
        : (files ??= listShmFolder(kinds, kinds.includes('shm') ? onFolder : undefined));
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
    if (family !== 'posix' && !shared?.ipc) visitSysvKind(kind);
    if (family === 'sysv' || (kind === 'msg' ? shared?.ipc : shared?.shm)) continue;
    for (const object of posixFolder(kind)) if (object.kind === kind) visit(object);
  }
  if (hugeFiles && kinds.includes('shm') && family !== 'sysv')
    for (const file of listHugeFiles((why) => coverage.gaps.add(why))) visit(file);
  for (const tree of trees) visit(tree);
  return coverage;
}

export function listObjects(wanted?: Wanted): Listing {
  const objects: IpcObject[] = [];
  return { objects, ...visitObjects((object) => objects.push(object), wanted) };
}

export function describeSkippedFolders(count: number, isNew = false): string {
  const folders = plural(count, isNew ? 'new folder' : 'folder');
  return `/dev/shm also has ${folders}; add --include-folders to include ${count === 1 ? 'it' : 'them'}`;
}
