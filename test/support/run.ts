// Running ipckit, and the programs that play the other side.
import { spawn, spawnSync } from 'node:child_process';
import {
  chmodSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';

export { sleep };
export const ROOT = process.env.IPCKIT_CHECKOUT;
/** The top folder of the packaged build, if that is what is being tested. */
export const PACKAGE = process.env.IPCKIT_PACKAGE;
export const IPCKIT = `${PACKAGE ?? ROOT}/bin/ipckit`;
export const PYTHON = existsSync('/usr/bin/python3') ? '/usr/bin/python3' : 'python3';
export const NOBODY = 65534;

const NODE_FOLDER = PACKAGE ? '' : `${dirname(process.execPath)}:`;
export const ENV = {
  PATH: `${dirname(IPCKIT)}:${NODE_FOLDER}${process.env.PATH}:/usr/sbin:/sbin`,
  LC_ALL: 'C',
  PYTHONPATH: `${ROOT}/test/support`,
  PYTHONDONTWRITEBYTECODE: '1',
  PYTHONUNBUFFERED: '1',
};

let started = [];
let folders = [];
const undo = [];

/** Runs a command to its end. `stdout` is text and `bytes` is the same as a buffer. */
export function run([file, ...args], options = {}) {
  const { status, signal, stdout, stderr, error } = spawnSync(file, args.map(String), {
    maxBuffer: 2 ** 30,
    timeout: 150_000,
    killSignal: 'SIGKILL',
    cwd: '/',
    ...options,
    env: { ...ENV, ...options.env },
  });
  if (error && error.code !== 'EPIPE') throw error;
  return resultOf({ status: signal ?? status, stdout, stderr }, options.decode);
}

export function resultOf({ status, stdout, stderr }, encoding = 'utf8') {
  const text = { stdout: stdout?.toString(encoding), stderr: stderr?.toString(encoding) };
  return Object.defineProperty({ status, ...text }, 'bytes', { value: stdout });
}

/** A command line given as one string is split at spaces. */
export const words = (line) => (typeof line === 'string' ? line.split(' ').filter(Boolean) : line);

export const ipckit = (line, options) => run([IPCKIT, ...words(line)], options);
export const bash = (script, options) => run(['bash', '--norc', '-c', script], options);

/** The trimmed output of something that must succeed. */
export function output(result) {
  expect(result.status, result.stderr).toBe(0);
  return result.stdout.trim();
}

export const ok = (line, options) => output(ipckit(line, options));
export const json = (line, options) => JSON.parse(ok([...words(line), '--json'], options));
export const lines = (text) => text.split('\n').filter(Boolean);

export const python = (code) => [PYTHON, '-c', `from peer import *\n${code}`];
export const asUser = (uid, command) => [
  'setpriv',
  `--reuid=${uid}`,
  `--regid=${uid}`,
  '--clear-groups',
  ...command,
];

/** Runs Python with peer.py, and gives what it passed to `out`. */
export function peer(code, options) {
  const text = output(run(python(code), options));
  return text ? JSON.parse(text) : undefined;
}

/** Starts a command in its own process group, which is killed when the test ends. */
export function start([file, ...args], options = {}) {
  const child = spawn(file, args.map(String), {
    detached: true,
    cwd: '/',
    ...options,
    env: { ...ENV, ...options.env },
  });
  const job = { pid: child.pid, child, stdout: '', stderr: '' };
  child.stdin?.on('error', () => undefined);
  child.stdout?.on('data', (data) => (job.stdout += data));
  child.stderr?.on('data', (data) => (job.stderr += data));
  job.exited = new Promise((done) => child.on('exit', (code, signal) => done(signal ?? code)));
  job.done = new Promise((done) =>
    child.on('close', (code, signal) =>
      done({ status: signal ?? code, stdout: job.stdout, stderr: job.stderr }),
    ),
  );
  job.kill = (signal = 'SIGKILL') => child.kill(signal);
  started.push(job);
  return job;
}

export const startIpckit = (line, options) => start([IPCKIT, ...words(line)], options);

/** Starts Python that stays alive after `code`, and waits for its `out`, kept as `value`. */
export async function holder(code, wrap = (command) => command) {
  const job = start(wrap(python(`${code}\nstay()`)));
  await until(() => job.stdout.includes('\n') || job.stderr);
  expect(job.stderr).toBe('');
  return Object.assign(job, { value: JSON.parse(job.stdout.split('\n')[0]) });
}

export async function until(condition, tries = 3000) {
  while (tries-- > 0) {
    const value = await condition();
    if (value) return value;
    await sleep(20);
  }
  throw new Error(`gave up waiting for ${condition}`);
}

export const read = (path) => readFileSync(path, 'utf8');

/** Waits until a thread of the process sleeps in a kernel function that matches. */
export function blocked(job, where = /msg|sem|wq_sleep|mq_/) {
  const tasks = `/proc/${job.pid}/task`;
  const waitsIn = (tid) => (existsSync(`${tasks}/${tid}`) ? read(`${tasks}/${tid}/wchan`) : '');
  return until(() => readdirSync(tasks).some((tid) => where.test(waitsIn(tid))));
}

export function scratch() {
  const folder = mkdtempSync(`${tmpdir()}/ipckit-test-`);
  chmodSync(folder, 0o1777);
  folders.push(folder);
  return folder;
}

/** Compiles C into a program of that name, and gives its path. */
export function compiled(name, code, ...flags) {
  const path = `${scratch()}/${name}`;
  const headers =
    'fcntl mqueue pthread semaphore stdio stdlib unistd sys/mman sys/msg sys/sem sys/shm';
  const input = `${headers.replace(/(\S+) ?/g, '#include <$1.h>\n')}${code}`;
  output(run(['gcc', '-w', '-xc', '-', '-o', path, ...flags], { input }));
  return path;
}

/** Starts a command, and waits until it has printed something. */
export async function ready(command, options) {
  const job = start(command, options);
  await until(() => job.stdout || job.stderr);
  expect(job.stderr).toBe('');
  return job;
}

export function sysctl(name, value) {
  writeFileSync(`/proc/sys/${name.replaceAll('.', '/')}`, `${value}\n`);
}

/** Shows `text` at `path`, in this test's mount namespace only, until the test ends. */
export function overlayFile(path, text) {
  const file = `${scratch()}/file`;
  writeFileSync(file, text);
  bindMount(file, path);
}

export function bindMount(source, path) {
  output(run(['mount', '--bind', source, path]));
  undo.push(() => run(['umount', '-l', path]));
}

/** Mounts until the end of the test. */
export function mount(type, path, options = 'rw') {
  output(run(['mount', '-t', type, '-o', options, type, path]));
  undo.push(() => run(['umount', '-l', path]));
}

/**
 * A scratch folder for files that give ftok keys. A key has only 16 bits of the inode, so on the
 * disk it could also fit a library that a live process has mapped, which rightly keeps its object.
 */
export function scratchDevice() {
  const folder = scratch();
  mount('tmpfs', folder, 'mode=1777');
  return folder;
}

export async function cleanUp() {
  for (const job of started) {
    try {
      process.kill(-job.pid, 'SIGKILL');
    } catch {
      // It has ended.
    }
  }
  await Promise.all(started.map((job) => job.exited));
  while (undo.length > 0) undo.pop()();
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
  started = [];
  folders = [];
}

/** Runs a shell command on a terminal, typing `keys` once `prompt` has appeared. */
export function onTerminal(script, { columns = 80, prompt = '', keys = '', env = {} } = {}) {
  const args = [`${ROOT}/test/support/terminal.py`, columns, prompt, keys, script];
  return run([PYTHON, ...args], { env: { TERM: 'xterm', ...env } });
}

/** Matches a result with this status and one clear error line that contains each of `parts`. */
export function failure(status, ...parts) {
  const lookaheads = parts.map((part) => `(?=.*${part.replace(/[^\w ]/g, '\\$&')})`).join('');
  return { status, stderr: expect.stringMatching(new RegExp(`^ipckit: ${lookaheads}.*\n$`)) };
}

/** Like a container: with an IPC namespace and a /dev/shm of its own. */
export const contained = (command) => [
  'unshare',
  '--ipc',
  '--mount',
  'sh',
  '-c',
  'mount -t tmpfs none /dev/shm && exec "$@"',
  '-',
  ...command,
];
