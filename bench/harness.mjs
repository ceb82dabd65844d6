// Running and timing shell commands, for the benchmark and the soak.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import './isolated.mjs';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));
/** The top folder of the packaged build, if that is what is being run. */
export const PACKAGE = process.env.IPCKIT_PACKAGE;
const IPCKIT_PATH = PACKAGE ? `${PACKAGE}/bin` : `${ROOT}bin:${dirname(process.execPath)}`;
export const WORK = mkdtempSync(`${tmpdir()}/ipckit-bench-`);
process.on('exit', () => rmSync(WORK, { recursive: true, force: true }));

// No NODE_EXTRA_CA_CERTS, which would add 40 ms to the Node that we are compared with.
export const OPTIONS = {
  cwd: WORK,
  env: {
    PATH: `${IPCKIT_PATH}:/usr/bin:/bin`,
    IPCKIT_ISOLATED: '1',
    LC_ALL: 'C',
    PYTHONPATH: `${ROOT}test/support`,
    PYTHONDONTWRITEBYTECODE: '1',
    PYTHONUNBUFFERED: '',
  },
};

/** A string is a shell command, and an array is run directly. */
export const argvOf = (command) =>
  Array.isArray(command) ? command : ['bash', '--norc', '-eo', 'pipefail', '-c', command];
export const python = (code) => ['/usr/bin/python3', '-c', `from peer import *\n${code}`];

/** Gives stdout, and throws on failure. */
export function run(command, options = {}) {
  const [file, ...args] = argvOf(command);
  const result = spawnSync(file, args, {
    ...OPTIONS,
    encoding: 'utf8',
    maxBuffer: 2 ** 30,
    ...options,
  });
  if (result.status !== 0) throw new Error(`${command} failed: ${result.error ?? result.stderr}`);
  return result.stdout?.trim();
}

export function removeEverything() {
  run('ipcrm -a; find /dev/shm -mindepth 1 -delete');
}

const QUIET = { stdio: ['ignore', 'ignore', 'pipe'] };

/** Options for `run` under which `ipckit` is the build in another folder. */
export const usingBuild = (folder) => ({
  env: { ...OPTIONS.env, PATH: `${folder}/bin:${OPTIONS.env.PATH}` },
});

export function milliseconds(command, options) {
  const start = performance.now();
  run(command, { ...QUIET, ...options });
  return performance.now() - start;
}

/** The peak resident memory of the command's largest process. */
export function megabytes(command, options) {
  run(['/usr/bin/time', '-f', '%M', '-o', 'peak', ...argvOf(command)], { ...QUIET, ...options });
  return (Number(readFileSync(`${WORK}/peak`, 'utf8')) * 1024) / 1e6;
}

/**
 * Each side is a command and its options. Gives their median times, and the first one's memory.
 * Taking turns spreads a slow spell of the machine over all of them.
 */
export function inTurns(sides, { runs, reset, check }) {
  function once(measure, side) {
    if (reset) run(reset);
    const result = measure(...side);
    check?.();
    return result;
  }
  // This also warms each side up.
  const [memory] = sides.map((side) => once(megabytes, side));
  const rounds = Array.from({ length: runs }, () => sides.map((side) => once(milliseconds, side)));
  return { memory, times: sides.map((_, at) => median(rounds.map((round) => round[at]))) };
}

export const showTime = (time) => `${time.toFixed(time < 100 ? 1 : 0)} ms`;
export const showMemory = (memory) => `${memory.toFixed(0)} MB`;

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export function printRow(...cells) {
  console.log(`| ${cells.join(' | ')} |`);
}

export function printHeadings(...headings) {
  console.log();
  printRow(...headings);
  printRow(...headings.map(() => '---'));
}
