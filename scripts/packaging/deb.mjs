// Makes the Debian package of a tree. It has no maintainer scripts, so installing it runs nothing.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { machine } from './runtime.mjs';

const BINARIES = ['lib/ipckit/ipckit', 'lib/ipckit/ffi-rs.node'];

/** The newest version of glibc that a symbol of the binaries asks for. */
function glibcNeeded(tree) {
  // The names of versions are in the dynamic string table, near the start of the file.
  const heads = BINARIES.map((path) => readFileSync(`${tree}/${path}`).toString('latin1', 0, 1e6));
  const minors = heads.flatMap((head) => head.match(/(?<=\0GLIBC_2\.)\d+/g).map(Number));
  return `2.${Math.max(...minors)}`;
}

function control({ name, version }, tree, kibibytes) {
  return `Package: ${name}
Version: ${version.replace('-', '~')}
Architecture: ${machine.debian}
Maintainer: ${process.env.DEB_MAINTAINER ?? 'The ipckit contributors <root@localhost>'}
Installed-Size: ${kibibytes}
Depends: libc6 (>= ${glibcNeeded(tree)}), libgcc-s1 | libgcc1
Section: admin
Priority: optional
Description: list, use and safely clean up System V and POSIX IPC objects
 ipckit works with message queues, semaphores and shared memory of both
 families. It includes replacements for ipcs, ipcrm and ipcmk, and leaves
 those of util-linux in place. It carries its own runtime.
`;
}

export function makeDeb(manifest, tree, work, folder) {
  const root = `${work}/deb`;
  cpSync(tree, `${root}/usr`, { recursive: true });
  execFileSync('gzip', ['-9nr', `${root}/usr/share/man`]);
  const files = readdirSync(root, { recursive: true })
    .sort()
    .map((path) => ({ path, stats: statSync(`${root}/${path}`) }))
    .filter(({ stats }) => stats.isFile());
  const kibibytes = files.reduce((sum, { stats }) => sum + Math.ceil(stats.size / 1024), 0);
  const sumOf = (path) =>
    createHash('md5')
      .update(readFileSync(`${root}/${path}`))
      .digest('hex');

  mkdirSync(`${root}/DEBIAN`);
  writeFileSync(`${root}/DEBIAN/control`, control(manifest, tree, kibibytes));
  writeFileSync(
    `${root}/DEBIAN/md5sums`,
    files.map(({ path }) => `${sumOf(path)}  ${path}\n`).join(''),
  );
  const deb = `${folder}/${manifest.name}_${manifest.version}_${machine.debian}.deb`;
  // Every dpkg reads gzip, and xz would take minutes.
  execFileSync('dpkg-deb', ['--root-owner-group', '-Zgzip', '-z6', '--build', root, deb]);
  return deb;
}
