// Whether a process can get at an object at all.
import { memoised } from '../base/memoised';
import type { IpcObject } from '../base/objects';
import { shmMountDevice } from '../host/ipc-folders';
import type { MountTable } from '../host/mounts';
import type { ProcessScan } from './process-scan';
import type { ProcessSurvey } from './process-survey';
import type { Process } from './processes';

const CAP_DAC_OVERRIDE = 1;
const CAP_IPC_OWNER = 15;
const GROUP_ACCESS = 0o060;
const OTHERS_ACCESS = 0o006;

export function isOwnerOf(process: Process, object: IpcObject): boolean {
  const { uids } = process.credentials;
  return uids.includes(object.uid) || (object.family === 'sysv' && uids.includes(object.cuid));
}

export function mayAccess(process: Process, object: IpcObject): boolean {
  const { uids, gids } = process.credentials;
  const isInGroup =
    gids.includes(object.gid) || (object.family === 'sysv' && gids.includes(object.cgid));
  return (
    isOwnerOf(process, object) ||
    uids.includes(0) ||
    (uids.length > 0 && (object.mode & OTHERS_ACCESS) !== 0) ||
    (isInGroup && (object.mode & GROUP_ACCESS) !== 0) ||
    process.hasCapability(object.family === 'sysv' ? CAP_IPC_OWNER : CAP_DAC_OVERRIDE)
  );
}

/** Whether an id or a name means the same object to a process as it does to us. */
export type Reach = (scan: ProcessScan, type: Pick<IpcObject, 'family' | 'kind'>) => boolean;

/** In an isolated job the namespace and /dev/shm go together, and anyone may read mounts. */
export function reachIn(survey: ProcessSurvey, isIsolated: boolean): Reach {
  const device = shmMountDevice();
  const showsOurFolder = memoised(
    (mounts: MountTable) =>
      device === undefined || mounts.inView().some((mount) => mount.device === device),
  );
  return ({ process, sharesNamespace }, { family, kind }) =>
    isIsolated || (family === 'posix' && kind !== 'msg')
      ? showsOurFolder(survey.mountsOf(process))
      : sharesNamespace;
}
