// Removing objects by name, in use or not.
import { accessSync, constants, statSync } from 'node:fs';
import type { IpcObject, PosixObject } from '../base/objects';
import { callerHas, callerUid } from '../host/accounts';
import { queueFolder, shmFolder } from '../host/ipc-folders';
import { remove } from '../libc/sysv';
import type { Capability } from '../procfs/capabilities';
import { folderOf, isImmutable, unlinkUnchecked } from './posix';
import { removeTree } from './shm/folder-tree';

const STICKY = 0o1000;

/** For an object that was just found, so that a POSIX name is known to be a regular file. */
export function removeObject(object: IpcObject): void {
  if (object.family === 'sysv') remove(object.kind, object.id);
  else if (object.tree) removeTree(shmFolder(), object.name.slice(1, -1), object.tree);
  else unlinkUnchecked(object);
}

/** Where /proc cannot tell, root is taken to have them all. */
const isCapable = (capability: Capability) => callerHas(capability) ?? callerUid() === 0;

/** In a sticky folder, as both usually are, only a file's owner may remove it. */
function mayUnlink({ kind, name, uid }: PosixObject): boolean {
  const folder = kind === 'msg' ? queueFolder() : folderOf({ kind, name });
  if (folder) accessSync(folder, constants.W_OK | constants.X_OK);
  const { mode, uid: folderOwner } = folder ? statSync(folder) : { mode: STICKY, uid: 0 };
  return !(mode & STICKY) || [uid, folderOwner].includes(callerUid()) || isCapable('FOWNER');
}

/** For a dry run: throws what `removeObject` would, as far as the kernel's rules can be foreseen. */
export function checkRemovable(object: IpcObject): void {
  const isAllowed =
    object.family === 'posix'
      ? mayUnlink(object) && !isImmutable(object)
      : [object.uid, object.cuid].includes(callerUid()) || isCapable('SYS_ADMIN');
  if (!isAllowed) throw Object.assign(new Error('not permitted'), { code: 'EPERM' });
}
