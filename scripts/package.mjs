// Makes the tarball and the deb in release/, from dist/. Their files are first laid out in
// build/package, where the tests and benchmarks find them. With --tree, it stops there.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';
import { makeDeb } from './packaging/deb.mjs';
import { fetchBun } from './packaging/runtime.mjs';
import { layOut } from './packaging/tree.mjs';

const TREE = 'build/package';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
process.umask(0o022);
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const work = mkdtempSync(`${tmpdir()}/ipckit-package-`);
process.on('exit', () => rmSync(work, { recursive: true, force: true }));

function makeTarball() {
  const top = `${manifest.name}-${manifest.version}-linux-${process.arch}`;
  const tarball = `release/${top}.tar.gz`;
  execFileSync('tar', [
    ...['--owner=0', '--group=0', '--numeric-owner', '--sort=name'],
    ...[`--transform=s,^\\.,${top},`, '-czf', tarball, '-C', TREE, '.'],
  ]);
  return tarball;
}

fetchBun();
rmSync(TREE, { recursive: true, force: true });
layOut(TREE, work);
if (!process.argv.includes('--tree')) {
  rmSync('release', { recursive: true, force: true });
  mkdirSync('release');
  console.log(makeTarball());
  console.log(makeDeb(manifest, TREE, work, 'release'));
}
