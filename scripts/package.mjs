// Makes the tarball, the deb and the rpm in release/, from dist/. Their files are first laid out in
// build/, where the tests and benchmarks find those for this machine.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { deb } from './packaging/deb.mjs';
import { describeRelease } from './packaging/release.mjs';
import { rpm } from './packaging/rpm.mjs';
import { fetchBun, MACHINES } from './packaging/runtime.mjs';
import { tarball } from './packaging/tarball.mjs';
import { layOut } from './packaging/tree.mjs';

const USAGE = 'usage: npm run package -- [--arch x64|arm64] [--compression 1-9] [--tree]';

function refuse(why) {
  console.error(`${why}\n${USAGE}`);
  process.exit(2);
}

function readOptions() {
  const options = {
    arch: { type: 'string', default: process.arch },
    compression: { type: 'string', default: '6' },
    tree: { type: 'boolean' },
  };
  try {
    return parseArgs({ options }).values;
  } catch (error) {
    return refuse(error.message);
  }
}

function isInstalled(program) {
  try {
    execFileSync(program, ['--version'], { stdio: 'ignore' });
    return true;
  } catch (error) {
    if (error.code === 'ENOENT') return false;
    throw error;
  }
}

function writeChecksums() {
  const lines = readdirSync('release')
    .filter((file) => file !== 'SHA256SUMS')
    .sort()
    .map((file) => {
      const sum = createHash('sha256').update(readFileSync(`release/${file}`));
      return `${sum.digest('hex')}  ${file}\n`;
    });
  writeFileSync('release/SHA256SUMS', lines.join(''));
  console.log('release/SHA256SUMS');
}

const { arch, compression, tree: isTreeOnly } = readOptions();
const host = MACHINES[process.arch];
const machine = Object.values(MACHINES).find((each) => Object.values(each).includes(arch));
if (!host || !process.report.getReport().header.glibcVersionRuntime)
  refuse('the packages can be built only on x86-64 or arm64 Linux with glibc');
if (!machine) refuse(`there is no package for '${arch}'`);
if (!/^[1-9]$/.test(compression)) refuse(`'${compression}' is not a level of gzip`);

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
process.umask(0o022);
const work = mkdtempSync(`${tmpdir()}/ipckit-package-`);
process.on('exit', () => rmSync(work, { recursive: true, force: true }));

const tree = machine === host ? 'build/package' : `build/package-${machine.node}`;
rmSync(tree, { recursive: true, force: true });
layOut(tree, { compiler: fetchBun(host), runtime: fetchBun(machine), work });

if (!isTreeOnly) {
  const release = describeRelease({ machine, tree, compression, work });
  // Packages for the other architecture stay, and ours of any earlier build go.
  mkdirSync('release', { recursive: true });
  for (const file of readdirSync('release'))
    if (Object.values(machine).some((name) => file.includes(name))) rmSync(`release/${file}`);
  for (const { name, needs, make } of [tarball, deb, rpm])
    console.log(
      isInstalled(needs) ? make(release) : `skipped the ${name}, because ${needs} is not installed`,
    );
  writeChecksums();
}
