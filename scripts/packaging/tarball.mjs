// Makes the tarball of a tree.
import { execFileSync } from 'node:child_process';

function make({ name, version, machine, tree, compression, time, env }) {
  const top = `${name}-${version}-linux-${machine.node}`;
  const path = `release/${top}.tar.gz`;
  const fixed = ['--owner=0', '--group=0', '--numeric-owner', '--sort=name', `--mtime=@${time}`];
  const form = ['--format=gnu', `--use-compress-program=gzip -n${compression}`];
  const contents = [`--transform=s,^\\.,${top},`, '-C', tree, '.'];
  execFileSync('tar', ['-cf', path, ...fixed, ...form, ...contents], { env });
  return path;
}

export const tarball = { name: 'tarball', needs: 'tar', make };
