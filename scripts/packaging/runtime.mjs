// Fetches Bun, at the version and checksum in this folder's lock file.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';

/** What each tool calls an architecture, by Node's name for it. */
export const MACHINES = {
  x64: { node: 'x64', bun: 'x64', debian: 'amd64', rpm: 'x86_64' },
  arm64: { node: 'arm64', bun: 'aarch64', debian: 'arm64', rpm: 'aarch64' },
};

const SOURCE = 'scripts/packaging';

/** Gives the executable, its version and its licence notice. */
export function fetchBun(machine) {
  const folder = `build/bun-${machine.node}`;
  const bun = `${folder}/node_modules/@oven/bun-linux-${machine.bun}`;
  const lock = readFileSync(`${SOURCE}/package-lock.json`, 'utf8');
  const stamp = `${folder}/installed-from`;
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== lock) {
    mkdirSync(folder, { recursive: true });
    for (const file of ['package.json', 'package-lock.json'])
      copyFileSync(`${SOURCE}/${file}`, `${folder}/${file}`);
    const platform = ['--os=linux', '--libc=glibc', `--cpu=${machine.node}`];
    const flags = ['--ignore-scripts', '--include=optional', '--no-audit', '--no-fund'];
    execFileSync('npm', ['ci', '--prefix', folder, ...platform, ...flags], {
      stdio: ['ignore', 2, 2],
    });
    // npm passes over an optional package that it cannot fetch.
    if (!existsSync(`${bun}/bin/bun`)) throw new Error(`npm did not install ${bun}`);
    writeFileSync(stamp, lock);
  }
  return {
    machine,
    executable: `${bun}/bin/bun`,
    version: JSON.parse(readFileSync(`${bun}/package.json`, 'utf8')).version,
    notice: `${folder}/node_modules/bun-types/docs/project/license.mdx`,
  };
}
