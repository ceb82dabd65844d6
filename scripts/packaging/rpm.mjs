// Makes the rpm of a tree. It has no scriptlets, so installing it runs nothing.
import { execFileSync } from 'node:child_process';
import { copyFileSync, cpSync, renameSync, writeFileSync } from 'node:fs';
import { KEEP_LIST, layOutRoot, setTimes } from './system-root.mjs';

const spec = ({ name, systemVersion, summary, description, maintainer, glibc }) => `Name: ${name}
Version: ${systemVersion}
Release: 1
Summary: ${summary[0].toUpperCase()}${summary.slice(1)}
License: MIT AND LGPL-2.0-or-later AND LGPL-2.1-or-later AND Apache-2.0 AND BSD-2-Clause AND BSD-3-Clause AND ICU AND IJG AND OpenSSL AND Zlib
Packager: ${maintainer}
AutoReqProv: no
Requires: /bin/sh, coreutils, libc.so.6(GLIBC_${glibc})(64bit)
Suggests: strace

%description
${description}

%files
%dir /etc/ipckit
%config(noreplace) ${KEEP_LIST}
/usr/bin/ipckit
/usr/lib/ipckit
/usr/lib/systemd/system/*
/usr/share/bash-completion/completions/ipckit
/usr/share/fish/vendor_completions.d/ipckit.fish
/usr/share/zsh/site-functions/_ipckit
/usr/share/man/man1/*
%license /usr/share/licenses/ipckit
%doc /usr/share/doc/ipckit
`;

const macros = ({ work, compression }) => ({
  _topdir: `${work}/rpmbuild`,
  _tmppath: work,
  _rpmdir: work,
  _build_name_fmt: 'built.rpm',
  // The files are final, and the executable must not be stripped.
  __os_install_post: '%{nil}',
  debug_package: '%{nil}',
  // Every program that is built on this Bun has the same build id, so the links would collide.
  _build_id_links: 'none',
  // Every rpm reads gzip, and a host in FIPS mode needs SHA-256, which is number 8.
  _binary_payload: `w${compression}.gzdio`,
  _binary_filedigest_algorithm: 8,
  _buildhost: 'reproducible',
  use_source_date_epoch_as_buildtime: 1,
  clamp_mtime_to_source_date_epoch: 1,
});

function make(release) {
  const { name, systemVersion, machine, work, time, env } = release;
  const root = `${work}/rpm`;
  layOutRoot(root, release);
  const share = `${root}/usr/share`;
  renameSync(`${share}/zsh/vendor-completions`, `${share}/zsh/site-functions`);
  // Small images leave out documents, but not what is here.
  for (const path of ['copyright', 'licences'])
    cpSync(`${share}/doc/ipckit/${path}`, `${share}/licenses/ipckit/${path}`, { recursive: true });
  setTimes(root, time);

  writeFileSync(`${work}/ipckit.spec`, spec(release));
  const defines = Object.entries(macros(release)).flatMap((macro) => ['--define', macro.join(' ')]);
  const flags = ['-bb', '--quiet', `--target=${machine.rpm}-linux`, `--buildroot=${root}`];
  execFileSync('rpmbuild', [...flags, ...defines, `${work}/ipckit.spec`], { env });
  const path = `release/${name}-${systemVersion}-1.${machine.rpm}.rpm`;
  copyFileSync(`${work}/built.rpm`, path);
  return path;
}

export const rpm = { name: 'rpm', needs: 'rpmbuild', make };
