// A place to run a real program in: a folder, a /run and a network of its own.
import { existsSync, readdirSync, readlinkSync, statSync, writeFileSync } from 'node:fs';
import { DataType, load } from 'ffi-rs';
import { onTestFinished } from 'vitest';
import { mount, output, read, run, scratchDevice, sleep, start, until } from '../support/run';

const CLONE_NEWNET = 0x40000000;
const HOSTS_RUN = statSync('/run').dev;
const PATIENCE_MILLISECONDS = 60_000;

function enterPrivateNetwork() {
  const result = load({
    library: 'test',
    funcName: 'unshare',
    retType: DataType.I32,
    paramsType: [DataType.I32],
    paramsValue: [CLONE_NEWNET],
  });
  if (result !== 0) throw new Error('cannot make a private network namespace for this test');
  output(run(['ip', 'link', 'set', 'lo', 'up']));
  return readlinkSync('/proc/self/ns/net');
}

function networkOf(pid) {
  try {
    return readlinkSync(`/proc/${pid}/ns/net`);
  } catch {
    return undefined;
  }
}

function signal(pids, name) {
  for (const pid of pids) {
    try {
      process.kill(pid, name);
    } catch {
      // It has ended.
    }
  }
}

/** Commands are shell scripts, run in the site's folder with `variables` set. */
export function openSite(variables = {}) {
  const network = enterPrivateNetwork();
  // A recorder or an earlier site may have made it private already.
  if (statSync('/run').dev === HOSTS_RUN) mount('tmpfs', '/run', 'mode=755');
  const folder = scratchDevice();
  const env = { HOME: folder, TMPDIR: folder, XDG_RUNTIME_DIR: folder, ...variables };
  // Like a command at a terminal, each has a process group that is not ipckit's.
  const attempt = (script) =>
    run(['setsid', 'sh', '-c', script], { cwd: folder, env, timeout: 120_000 });
  const path = (name) => `${folder}/${name}`;

  /** Only this test's processes are in its network, and a daemon stays in it when it detaches. */
  const processes = () =>
    readdirSync('/proc')
      .map(Number)
      .filter((pid) => pid && pid !== process.pid && networkOf(pid) === network);

  const site = {
    folder,
    processes,
    attempt,
    /** The output of a script that must succeed. */
    sh: (script) => output(attempt(script)),
    log: () => (existsSync(path('log')) ? read(path('log')) : ''),

    /** `@SITE@` stands for the folder. Only Python keeps its indentation. */
    write(files) {
      for (const [name, text] of Object.entries(files)) {
        const body = name.endsWith('.py') ? text : text.replaceAll(/^ +/gm, '');
        writeFileSync(path(name), `${body.replaceAll('@SITE@', folder)}\n`);
      }
    },

    /** Hides one of the host's folders behind an empty one. */
    cover: (hostFolder) => mount('tmpfs', hostFolder, 'mode=755'),

    /** Starts a command, with no shell left over and its output in the file `log`. */
    launch: (command) => start(['sh', '-c', `exec ${command} >>log 2>&1`], { cwd: folder, env }),

    /** Repeats a script until it succeeds, and gives its output. */
    async waitFor(script) {
      const deadline = performance.now() + PATIENCE_MILLISECONDS;
      for (;;) {
        const { status, stdout, stderr } = attempt(script);
        if (status === 0) return stdout.trim();
        if (performance.now() > deadline)
          throw new Error(`gave up waiting for: ${script}\n${stderr}${site.log().slice(-2000)}`);
        await sleep(50);
      }
    },

    /** Lets a script that waits for the file `go` carry on, and gives what it puts in `result`. */
    resume: () => site.waitFor('touch go; test -s result && cat result'),

    /** Stops them all first, so that none can react to the death of another and tidy up. */
    async killAll(spared = []) {
      const victims = () => processes().filter((pid) => !spared.includes(pid));
      const stopped = new Set();
      for (let fresh = victims(); fresh.length > 0;) {
        signal(fresh, 'SIGSTOP');
        for (const pid of fresh) stopped.add(pid);
        fresh = victims().filter((pid) => !stopped.has(pid));
      }
      await until(() => {
        for (const pid of victims()) stopped.add(pid);
        const left = [...stopped].filter((pid) => existsSync(`/proc/${pid}`));
        signal(left, 'SIGKILL');
        return left.length === 0;
      });
    },
  };
  onTestFinished(() => site.killAll());
  return site;
}
