// Makes the Debian package of a tree. It has no maintainer scripts, so installing it runs nothing.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { KEEP_LIST, layOutRoot, setTimes } from './system-root.mjs';
import { filesIn, putFile } from './tree.mjs';

const control = (release, kibibytes) => `Package: ${release.name}
Version: ${release.systemVersion}
Architecture: ${release.machine.debian}
Maintainer: ${release.maintainer}
Installed-Size: ${kibibytes}
Depends: libc6 (>= ${release.glibc})
Suggests: strace
Section: admin
Priority: optional
Description: ${release.summary}
 ${release.description.replaceAll('\n', '\n ')}
`;

const changelog = ({ name, systemVersion, maintainer, time }) =>
  `${name} (${systemVersion}) unstable; urgency=medium

  * Built from the project's source, whose commits describe each change.

 -- ${maintainer}  ${new Date(time * 1000).toUTCString().replace('GMT', '+0000')}
`;

const COMMON_LICENCES = `
On Debian systems, the full texts are also in /usr/share/common-licenses/LGPL-2,
/usr/share/common-licenses/LGPL-2.1 and /usr/share/common-licenses/Apache-2.0.
`;

/** What Debian's policy asks of a package beyond the tree. */
function addDebianFiles(root, release) {
  const docs = `${root}/usr/share/doc/ipckit`;
  putFile(`${docs}/copyright`, readFileSync(`${docs}/copyright`, 'utf8') + COMMON_LICENCES);
  putFile(`${docs}/changelog`, changelog(release));
  execFileSync('gzip', ['-9n', `${docs}/changelog`], { env: release.env });
  putFile(
    `${root}/usr/share/lintian/overrides/ipckit`,
    readFileSync('scripts/packaging/lintian-overrides'),
  );
}

function make(release) {
  const { name, version, machine, work, compression, time, env } = release;
  const root = `${work}/deb`;
  layOutRoot(root, release);
  addDebianFiles(root, release);

  const files = filesIn(root);
  const sizes = files.map((file) => Math.ceil(statSync(`${root}/${file}`).size / 1024));
  const sums = files
    .filter((file) => `/${file}` !== KEEP_LIST)
    .map((file) => {
      const sum = createHash('md5').update(readFileSync(`${root}/${file}`));
      return `${sum.digest('hex')}  ${file}\n`;
    });
  const kibibytes = sizes.reduce((sum, size) => sum + size);
  putFile(`${root}/DEBIAN/control`, control(release, kibibytes));
  putFile(`${root}/DEBIAN/md5sums`, sums.join(''));
  putFile(`${root}/DEBIAN/conffiles`, `${KEEP_LIST}\n`);
  setTimes(root, time);

  const path = `release/${name}_${version}_${machine.debian}.deb`;
  // Every dpkg reads gzip, and xz would take minutes.
  const flags = ['--root-owner-group', '-Zgzip', `-z${compression}`];
  execFileSync('dpkg-deb', [...flags, '--build', root, path], { env });
  return path;
}

export const deb = { name: 'deb', needs: 'dpkg-deb', make };
