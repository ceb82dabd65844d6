// What an object is like, without its identity or its times. Objects with one profile have the same
// suspects, so the processes are gone through once for each profile and not once for each object.
import {
  isFolder,
  isGivenAway,
  isHugeFile,
  ownName,
  lastActive,
  PERMISSION_BITS,
  typeOf,
  type IpcObject,
  type ObjectType,
} from '../base/objects';
import { unlessGuess, type Recognition } from '../programs/recognise';
import { MOMENT_SECONDS } from './times';

export interface Profile {
  type: ObjectType;
  known: Recognition | undefined;
  /** `known`, or else the catalogue's guess, which names and protects it but narrows nothing. */
  resembles: Recognition | undefined;
  uid: number;
  gid: number;
  /** The creator's. A POSIX object has only an owner. */
  cuid: number;
  cgid: number;
  mode: number;
  /** A file or folder in /dev/shm that could be any program's. */
  isPlainFile: boolean;
  isFolder: boolean;
  isGivenAway: boolean;
  /** A private set of one semaphore. */
  isPrivateLock: boolean;
  /** A process that starts later can look it up, and the kernel records no look-up. */
  isFindable: boolean;
  /** As far as the kernel's records show, only one process ever used it. */
  hadOneUser: boolean;
}

/** Six hex digits, or a number above 65535. A smaller one may be a port, a year or a size. */
const GENERATED_PART = /(?=[a-f]*\d)[\da-f]{6}|[7-9]\d{4}|6[6-9]\d{3}/i;
/** In a name of a shape that we know, a small number is a PID unless it is called a port. */
const PID_PART = /(?<!port\d*)\d{3}/i;

/** A key or a fixed name, as against a private id or a generated name. */
function isFindable(object: IpcObject, known: Recognition | undefined): boolean {
  if (object.family === 'sysv') return object.key !== 0;
  if (known?.program.startUpMilliseconds !== undefined) return false;
  const uid = String(object.uid);
  const own = ownName(object);
  const whole = own.endsWith('/') ? own.slice(0, -1) : own;
  const endsInUid = whole.endsWith(uid) && /\D/.test(whole.charAt(whole.length - uid.length - 1));
  const name = endsInUid ? whole.slice(0, -uid.length - 1) : whole;
  return !GENERATED_PART.test(name) && !(known && PID_PART.test(name));
}

function hadOneUser(object: IpcObject): boolean {
  if (object.family === 'sysv' && object.kind === 'shm')
    return object.lastPid === 0 || object.lastPid === object.creatorPid;
  if (object.family === 'sysv' && object.kind === 'msg')
    return object.sendPid === object.receivePid;
  // The others do not tell their maker from their last user, so the times must stand in.
  const made = object.family === 'posix' ? object.created : object.changed;
  return lastActive(object) - made <= MOMENT_SECONDS;
}

export function profileOf(object: IpcObject, resembles: Recognition | undefined): Profile {
  const known = unlessGuess(resembles);
  const { uid, gid } = object;
  const isSysv = object.family === 'sysv';
  return {
    type: typeOf(object),
    known,
    resembles,
    uid,
    gid,
    cuid: isSysv ? object.cuid : uid,
    cgid: isSysv ? object.cgid : gid,
    mode: object.mode & PERMISSION_BITS,
    isPlainFile: !isSysv && object.kind === 'shm' && !known && !isHugeFile(object),
    isFolder: isFolder(object),
    isGivenAway: isGivenAway(object),
    isPrivateLock: isSysv && object.kind === 'sem' && object.key === 0 && object.nsems === 1,
    isFindable: isFindable(object, known),
    hadOneUser: hadOneUser(object),
  };
}

function isAlike(a: Profile, b: Profile): boolean {
  for (const field in a) if (a[field as keyof Profile] !== b[field as keyof Profile]) return false;
  return true;
}

/** Gives a `profileOf` that returns the very same profile for objects that are alike. */
export function sharedProfiles(): typeof profileOf {
  const all = new Map<string, Profile>();
  let last: Profile | undefined;
  return (object, known) => {
    const profile = profileOf(object, known);
    // Leaks come in long runs of one sort.
    if (last && isAlike(last, profile)) return last;
    const recognised = known && [
      known.program.name,
      known.isCertain,
      known.isKept,
      known.instance?.name,
    ];
    const key = JSON.stringify({ ...profile, known: undefined, resembles: recognised });
    last = all.get(key) ?? profile;
    all.set(key, last);
    return last;
  };
}
