import { C } from './abi';
import { abi } from './binding';
import { replaceWorker } from './blocking';
import { attempt, call, cString, NULL } from './call';

// From linux/nsfs.h.
const NS_GET_PARENT = 0xb702;
const NS_GET_OWNER_UID = 0xb704;
/** In Linux 6.18 and later. */
const NS_GET_ID = 0x8008b70d;

/** Namespaces belong to threads. A new worker thread starts in that of the main one. */
export function joinIpcNamespace(fd: number): void {
  call('setns', [fd, C.CLONE_NEWIPC]);
  replaceWorker();
}

export function joinUtsNamespace(fd: number): void {
  call('setns', [fd, C.CLONE_NEWUTS]);
}

/** Gives a descriptor. */
export const parentOfNamespace = (fd: number) => call('ioctl', [fd, NS_GET_PARENT, NULL]);

export function ownerOfUserNamespace(fd: number): number {
  const uid = Buffer.alloc(4);
  call('ioctl', [fd, NS_GET_OWNER_UID, uid]);
  return uid.readUInt32LE();
}

/** An id that, unlike the inode number, is never given to another namespace in this boot. */
export function uniqueNamespaceId(fd: number): string | undefined {
  const id = Buffer.alloc(8);
  return attempt('ioctl', [fd, NS_GET_ID, id]) < 0 ? undefined : String(id.readBigUInt64LE());
}

/** Moves this thread, and what it starts, to new IPC and mount namespaces. */
export function unshareIpcAndMounts(): void {
  call('unshare', [C.CLONE_NEWIPC | C.CLONE_NEWNS]);
  // Otherwise our mounts would also appear on the host.
  call('mount', [NULL, cString('/'), NULL, C.MS_REC | C.MS_SLAVE, NULL]);
}

export function mountFresh(type: 'tmpfs' | 'mqueue', path: string): void {
  call('mount', [cString(type), cString(path), cString(type), C.MS_NOSUID | C.MS_NODEV, NULL]);
}

/** Gives up every capability of this thread. The ambient ones go with the others. */
export function dropCapabilities(): void {
  const header = Buffer.alloc(8);
  header.writeUInt32LE(C._LINUX_CAPABILITY_VERSION_3);
  call('syscall', [abi().syscalls.capset, header, Buffer.alloc(24)]);
}
