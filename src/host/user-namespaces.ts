import { closeSync, fstatSync, openSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { ownerOfUserNamespace, parentOfNamespace } from '../libc/namespaces';
import { readNamespace } from '../procfs/process';

/** The user namespace of a process and those around it, up to ours, with the user who made each. */
export function userNamespacesOf(folder: string): { inode: number; owner: number }[] {
  const chain: { inode: number; owner: number }[] = [];
  const opened: number[] = [];
  tolerate(() => {
    const ours = readNamespace('/proc/self', 'user');
    for (let fd = openSync(`${folder}/ns/user`, 'r'); ; fd = parentOfNamespace(fd)) {
      opened.push(fd);
      const { ino: inode } = fstatSync(fd);
      if (inode === ours) return;
      chain.push({ inode, owner: ownerOfUserNamespace(fd) });
    }
  });
  for (const fd of opened) closeSync(fd);
  return chain;
}
