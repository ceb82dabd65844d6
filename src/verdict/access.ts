// Whether a process can get at an object at all.
import { getOrSet } from '../base/collections';
import { hasCapability } from '../procfs/capabilities';
import { programOfProcess } from '../programs/recognise';
import type { LiveProcess } from './facts';
import type { Profile } from './profile';

const GROUP_ACCESS = 0o060;
const OTHERS_ACCESS = 0o006;
/** Where distributions start the accounts of people. Those below are for daemons. */
const FIRST_PERSONAL_UID = 1000;
const NOBODY = 65534;

export const isPersonal = (uid: number) => uid >= FIRST_PERSONAL_UID && uid !== NOBODY;
export const isSystemAccount = (uid: number) => uid > 0 && uid < FIRST_PERSONAL_UID;

/** Whether an id or a name means the same object to the process as it does to us. */
export function reaches(process: LiveProcess, { type }: Profile): boolean {
  const isFile = type === 'posix shm' || type === 'posix sem';
  return isFile ? process.sharesShmFolder : process.sharesIpcNamespace;
}

export function isOwner({ credentials: { uids } }: LiveProcess, { uid, cuid }: Profile): boolean {
  return uids.includes(uid) || uids.includes(cuid);
}

const forks = new WeakMap<LiveProcess[], Set<string>>();

/** A master may have no worker at this moment, so only its configuration can rule a user out. */
export function worksAs(process: LiveProcess, uid: number, all: LiveProcess[]): boolean {
  const { uids } = process.credentials;
  if (uids.includes(uid)) return true;
  if (!uids.includes(0)) return false;
  if (programOfProcess(process.name)?.startsWorkers)
    return process.workerUids?.includes(uid) ?? true;
  const labelsOf = ({ isFork, credentials, program }: LiveProcess) =>
    isFork ? credentials.uids.map((each) => `${each} ${program}`) : [];
  const labels = getOrSet(forks, all, () => new Set(all.flatMap(labelsOf)));
  return labels.has(`${uid} ${process.program}`);
}

export function mayAccess(process: LiveProcess, profile: Profile): boolean {
  const { uids, gids } = process.credentials;
  const { type, mode, gid, cgid } = profile;
  const override = type.startsWith('sysv') ? 'IPC_OWNER' : 'DAC_OVERRIDE';
  return (
    isOwner(process, profile) ||
    uids.includes(0) ||
    (uids.length > 0 && (mode & OTHERS_ACCESS) !== 0) ||
    ((gids.includes(gid) || gids.includes(cgid)) && (mode & GROUP_ACCESS) !== 0) ||
    hasCapability(process.credentials, override)
  );
}
