// `ipckit`, `ok` and `json` as in run.ts, at a tenth of the cost: the built program runs inside the
// worker, as a line of `batch` would, against the real kernel. Use them where a test is about what
// a command prints or changes. The kernel sees the worker's PID and command line, so use run.ts
// where it matters who ran the command. With the packaged build or REAL_STARTS=1, as in CI, every
// call starts a process after all.
import { closeSync, constants, lstatSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { createContext, Script } from 'node:vm';
import { call } from './libc';
import * as real from './run';

/** These wait, start a process or a thread, or change namespace. */
const NEEDS_A_PROCESS =
  /^(doctor|metrics|namespaces|record|run|top|trace|wait|.*,(nowait|NOWAIT)|-A|--all-namespaces|--follow|--(ns|timeout)\b.*)$/;
const O_TMPFILE = 0o20000000 | constants.O_DIRECTORY;
const F_DUPFD_CLOEXEC = 1030;
const DIST = `${real.ROOT}/dist`;

// It has a queue of promises of its own, so a command ends before `runInContext` returns.
const context = createContext(
  {
    ...{ Buffer, Error, Uint8Array, TextDecoder, process, setTimeout, clearTimeout },
    setImmediate: (action) => action(),
  },
  { microtaskMode: 'afterEvaluate' },
);
const RUN = new Script('program.inCommandScope(program.main).then((status) => finish(status))');
const requireBuiltin = createRequire(`${DIST}/main.js`);
const bundles = {};

/** Like `load` in src/main.ts. Each call gives a program that remembers nothing. */
function load(name) {
  const filename = `${DIST}/${name}.js`;
  bundles[name] ??= new Script(real.read(filename), { filename }).runInContext(context);
  const require = (id) => (id.startsWith('bundle:') ? load(id.slice(7)) : requireBuiltin(id));
  return bundles[name](require, DIST);
}

function setEnvironment(variables) {
  for (const name in process.env) delete process.env[name];
  Object.assign(process.env, variables);
}

/** Gives the worker what a new process would have. The result undoes that, as an exit would. */
function poseAsProcess(args, streams) {
  const [argv, env, folder] = [process.argv, { ...process.env }, process.cwd()];
  const descriptors = readdirSync('/proc/self/fd').filter(isOpen);
  const listeners = process.listeners('SIGIO');
  const saved = streams.map((_, fd) => call('fcntl', fd, F_DUPFD_CLOEXEC, 3));
  streams.forEach((stream, fd) => call('dup2', stream, fd));
  process.argv = [process.execPath, real.IPCKIT, ...args];
  setEnvironment(real.ENV);
  process.chdir('/');
  return () => {
    process.chdir(folder);
    setEnvironment(env);
    process.argv = argv;
    saved.forEach((copy, fd) => call('dup2', copy, fd));
    for (const listener of process.listeners('SIGIO'))
      if (!listeners.includes(listener)) process.off('SIGIO', listener);
    for (const fd of readdirSync('/proc/self/fd').filter((fd) => !descriptors.includes(fd)))
      if (isOpen(fd)) call('close', Number(fd));
  };
}

/** A listing of /proc/self/fd includes the descriptor that it was read through. */
const isOpen = (fd) => lstatSync(`/proc/self/fd/${fd}`, { throwIfNoEntry: false });

function runHere(args, encoding) {
  const newFile = () => openSync(tmpdir(), O_TMPFILE | constants.O_RDWR);
  const streams = [openSync('/dev/null'), newFile(), newFile()];
  let status;
  const restore = poseAsProcess(args, streams);
  try {
    Object.assign(context, { program: load('all'), finish: (outcome) => (status = outcome) });
    RUN.runInContext(context);
  } finally {
    restore();
  }
  const [stdout, stderr] = streams.slice(1).map((fd) => readFileSync(`/proc/self/fd/${fd}`));
  streams.forEach((fd) => closeSync(fd));
  if (status === undefined) throw new Error(`'${args.join(' ')}' waits, so start it with run.ts`);
  return real.resultOf({ status, stdout, stderr }, encoding);
}

/** Any option but `decode` starts a process. */
export function ipckit(line, options = {}) {
  const args = real.words(line).map(String);
  const { decode, ...others } = options;
  const needsProcess =
    real.PACKAGE ||
    process.env.REAL_STARTS ||
    Object.values(others).some((value) => value !== undefined) ||
    args.some((word) => NEEDS_A_PROCESS.test(word));
  return needsProcess ? real.ipckit(args, options) : runHere(args, decode);
}

export const ok = (line, options) => real.output(ipckit(line, options));
export const json = (line, options) => JSON.parse(ok([...real.words(line), '--json'], options));
