// Lays out a tree as the deb and the rpm install it.
import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, utimesSync } from 'node:fs';
import { putFile } from './tree.mjs';

/** The one file that the administrator edits, and that an upgrade must preserve. */
export const KEEP_LIST = '/etc/ipckit/keep';

export function layOutRoot(root, { tree, env }) {
  cpSync(tree, `${root}/usr`, { recursive: true });
  execFileSync('gzip', ['-9nr', `${root}/usr/share/man`], { env });
  putFile(root + KEEP_LIST, readFileSync('deploy/keep'));
}

/** dpkg-deb and rpmbuild only lower times, which is not enough if the clock is behind the commit. */
export function setTimes(root, time) {
  for (const path of ['.', ...readdirSync(root, { recursive: true })])
    utimesSync(`${root}/${path}`, time, time);
}
