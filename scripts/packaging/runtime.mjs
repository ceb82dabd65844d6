// Fetches Bun, at the version and checksum in this folder's lock file.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const FOLDER = 'scripts/packaging';
const MODULES = `${FOLDER}/node_modules`;
const MACHINES = {
  x64: { bun: 'x64', debian: 'amd64' },
  arm64: { bun: 'aarch64', debian: 'arm64' },
};

export const machine = MACHINES[process.arch];
if (!machine || !process.report.getReport().header.glibcVersionRuntime)
  throw new Error('the packages can be built only on x86-64 or arm64 Linux with glibc');

export const BUN_PACKAGE = `${MODULES}/@oven/bun-linux-${machine.bun}`;
export const BUN = `${BUN_PACKAGE}/bin/bun`;
export const BUN_NOTICE = `${MODULES}/bun-types/docs/project/license.mdx`;

export function fetchBun() {
  const lock = readFileSync(`${FOLDER}/package-lock.json`, 'utf8');
  const installed = `${MODULES}/.installed-from`;
  if (existsSync(installed) && readFileSync(installed, 'utf8') === lock) return;
  const flags = ['--ignore-scripts', '--include=optional', '--no-audit', '--no-fund'];
  execFileSync('npm', ['ci', '--prefix', FOLDER, ...flags], { stdio: ['ignore', 2, 2] });
  // npm passes over an optional package that it cannot fetch.
  if (!existsSync(BUN)) throw new Error(`npm did not install ${BUN_PACKAGE}`);
  writeFileSync(installed, lock);
}
