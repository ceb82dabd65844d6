import { existsSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import {
  asUser,
  bash,
  failure,
  IPCKIT,
  ipckit,
  lines,
  mount,
  NOBODY,
  ok,
  onTerminal,
  output,
  peer,
  python,
  PYTHON,
  read,
  run,
  scratch,
  sleep,
  startIpckit,
  until,
} from '../support/run';

const traced = needing('strace');
const remaining = () => lines(ok('ls -q')).sort();
const tracing = (command, ...options) => [
  'run',
  '--trace',
  '--report',
  '-',
  ...options,
  '--',
  ...command,
];
const refsIn = (report) =>
  JSON.parse(report)
    .map(({ ref }) => ref)
    .sort();

/** Runs `code` up to `pause()`, then `meanwhile`, then the rest. Gives the refs that are reported. */
async function besideAnotherJob(code, meanwhile) {
  const job = startIpckit(tracing(python(`def pause(): print(file=sys.stderr); input()\n${code}`)));
  await until(() => job.stderr);
  await meanwhile();
  job.child.stdin.end('\n');
  const { stdout, stderr } = await job.done;
  expect(stderr).not.toContain('Traceback');
  return refsIn(stdout);
}

function expectSixLeaksOfMake(wrap, ...options) {
  // An ordinary user lists POSIX queues through this.
  mount('mqueue', scratch());
  const cwd = scratch();
  writeFileSync(
    `${cwd}/leaky.py`,
    'from peer import *\nleak_all(); print(os.getpid(), file=open("pid", "w"))',
  );
  writeFileSync(`${cwd}/Makefile`, `test:\n\t@${PYTHON} leaky.py; true\n`);
  const { status, stdout, stderr } = run(wrap([IPCKIT, ...tracing(['make', 'test'], ...options)]), {
    cwd,
  });
  const creator = {
    pid: Number(read(`${cwd}/pid`)),
    command: `${PYTHON} leaky.py`,
    parents: [`/bin/sh -c ${PYTHON} leaky.py; true`, 'make test'],
  };
  expect(status, stderr).toBe(5);
  expect(JSON.parse(stdout)).toMatchObject(Array(6).fill({ action: 'removed', creator }));
  expect(stderr).toContain('leaky.py');
  expect(remaining()).toEqual([]);
}

for (const options of [[], ['--isolate']]) {
  needing('strace', 'make')(`each leak names its maker and the parents [${options}]`, () =>
    expectSixLeaksOfMake((command) => command, ...options),
  );
  needing(
    'strace',
    'make',
    'other users',
  )(`so it does for an ordinary user [${options}]`, () =>
    expectSixLeaksOfMake((command) => asUser(NOBODY, command), ...options),
  );
}

traced("a parallel job's objects stay, even those that the command opened with CREAT", async () => {
  const all = (name, key) =>
    `msgget(${key}); semget(${key}); shmget(${key}); mq_open('${name}'); sem_open('${name}'); shm_open('${name}')`;
  let theirs;
  const reported = await besideAnotherJob(
    `pause(); ${all('/theirs', 5)}; libc.semget(6, 0, 0); ${all('/ours', 7)}`,
    async () => {
      peer(`${all('/theirs', 5)}; ${all('/untouched', 6)}`);
      theirs = remaining();
    },
  );
  expect(theirs).toHaveLength(12);
  expect(remaining()).toEqual(theirs);
  expect(reported).toEqual(['msg:/ours', 'msg:2', 'sem:/ours', 'sem:2', 'shm:/ours', 'shm:2']);
});

traced('so does a segment that was made an instant before the command opened it', async () => {
  const fifo = `${scratch()}/fifo`;
  output(run(['mkfifo', fifo]));
  const reported = await besideAnotherJob(
    `print(file=sys.stderr); open('${fifo}').read(1); shmget(5)`,
    () => peer(`go = open('${fifo}', 'wb', 0); shmget(5); go.write(b'.')`),
  );
  expect([reported, remaining()]).toEqual([[], ['shm:0']]);
});

traced(
  'a name that another job has taken over, or that the command only moved, stays',
  async () => {
    const reported = await besideAnotherJob(
      `shm_open('/a'); mq_open('/a'); shm_open('/b'); os.unlink('/dev/shm/b'); shm_open('/c'); pause()
os.rename('/dev/shm/moved', '/dev/shm/c'); os.link('/dev/shm/b', '/dev/shm/linked')`,
      async () => {
        peer(`os.unlink('/dev/shm/a'); rt.mq_unlink(b'/a')`);
        await sleep(200);
        peer(`shm_open('/a'); mq_open('/a'); shm_open('/b'); shm_open('/moved')`);
      },
    );
    expect(reported).toEqual([]);
    expect(remaining()).toEqual(['msg:/a', 'shm:/a', 'shm:/b', 'shm:/c', 'shm:/linked']);
  },
);

traced('what the command makes in another namespace is not mistaken for ours', async () => {
  const reported = await besideAnotherJob(
    `check(libc.unshare(0x8020000)); os.system('mount -t tmpfs none /dev/shm'); pause(); leak_all()`,
    () => peer('leak_all()'),
  );
  expect(reported).toEqual([]);
  expect(remaining()).toHaveLength(6);
});

traced('a mount namespace that shares our /dev/shm still counts', () => {
  const script = `mount -t tmpfs none ${scratch()}; touch /dev/shm/leak`;
  const { stdout } = ipckit(tracing(['unshare', '--mount', 'sh', '-c', script]));
  expect(refsIn(stdout)).toEqual(['shm:/leak']);
});

traced('files are followed through relative paths, descriptors, links and renames', () => {
  const cwd = scratch();
  symlinkSync('/dev/shm', `${cwd}/link`);
  peer('shm_open("/again"); mq_open("/again")');
  const code = `
make = lambda path, **more: os.close(os.open(path, os.O_CREAT | os.O_WRONLY, **more))
shm = os.open('/dev/shm', os.O_RDONLY)
make('link/by-link'); make('by-fd', dir_fd=shm); make(b'/dev/shm/"\\xff>\\n')
make('link/1'); os.rename('link/1', '2', dst_dir_fd=shm)
unnamed = os.open('/dev/shm', os.O_TMPFILE | os.O_RDWR)
os.link(f'/proc/self/fd/{unnamed}', 'named', dst_dir_fd=shm, follow_symlinks=True)
mover = threading.Thread(target=os.chdir, args=['link']); mover.start(); mover.join()
os.rename('2', '../shm/renamed'); os.link('renamed', 'linked'); os.unlink('renamed')
os.mkdir('sub'); make('sub/x'); os.rename('sub/x', 'lifted'); os.rmdir('sub')
os.unlink('again'); make('again'); rt.mq_unlink(b'/again'); mq_open('/again')`;
  const { stdout, stderr } = ipckit(tracing(python(code)), { cwd });
  const files = ['%22%FF%3E%0A', 'again', 'by-fd', 'by-link', 'lifted', 'linked', 'named'];
  expect(refsIn(stdout), stderr).toEqual(['msg:/again', ...files.map((file) => `shm:/${file}`)]);
  expect(remaining()).toEqual([]);
});

traced('threads count as their process, also in a PID namespace and after an exec', () => {
  const code = `
threads = [threading.Thread(target=lambda n=n: (shmget(n), semget(n), shm_open(f'/{n}'))) for n in range(1, 21)]
[each.start() for each in threads]; [each.join() for each in threads]
in_thread(lambda: os.execvp('ipcmk', ['ipcmk', '-Q'])); stay()`;
  const command = ['sh', '-c', 'unshare --pid --fork "$@" >&2; true', '-', ...python(code)];
  const report = JSON.parse(ipckit(tracing(command)).stdout);
  expect(report).toHaveLength(61);
  expect(new Set(report.map(({ creator }) => creator.pid)).size).toBe(1);
  expect(report.find(({ ref }) => ref === 'msg:0').creator).toMatchObject({
    command: 'ipcmk -Q',
    parents: [expect.stringMatching(/^unshare/), expect.stringMatching(/^sh -c/)],
  });
});

traced('a daemon neither holds up run or its pipes, nor suffers afterwards', async () => {
  const folder = scratch();
  const code = `
if os.fork(): sys.exit()
os.setsid(); os.closerange(0, 1024)
while not os.path.exists('${folder}/go'): time.sleep(0.02)
for _ in range(20000): os.close(os.open('/dev/null', os.O_RDONLY))
os.system('touch /dev/shm/late; echo $(grep TracerPid /proc/$$/status | cut -f2) > ${folder}/tracer')
open('${folder}/done', 'w')`;
  const script = '"$@" 2>&1 3>&1 100>&1 | cat; echo "${PIPESTATUS[0]}"';
  expect(output(run(['bash', '--norc', '-c', script, '-', IPCKIT, ...tracing(python(code))]))).toBe(
    '[]\n0',
  );
  writeFileSync(`${folder}/go`, '');
  await until(() => existsSync(`${folder}/done`));
  expect(remaining()).toEqual(['shm:/late']);
  const tracer = Number(read(`${folder}/tracer`));
  expect(tracer).toBeGreaterThan(0);
  await until(() => run(['cat', `/proc/${tracer}/cmdline`]).stdout === '');
});

traced('the command inherits what it would without ipckit', () => {
  const probe = `cat; env | grep -v '^_='; umask; ulimit -Sn; pwd; grep -E '^Sig(Blk|Ign)' /proc/self/status
ls /proc/self/fd; echo seven >&7; echo last >&399; printf '%s|' "$0" "$@"`;
  const script = `trap '' HUP; ulimit -Sn 500; umask 27; export ODD=$'\\xff\\n' LC_ALL=POSIX
for fd in {100..399}; do eval "exec $fd>&1"; done
echo input | "$@" bash --norc -c "$PROBE" name '' $'\\xfe' 7>&1 2>&-`;
  const probed = (...wrapper) =>
    output(
      run(['bash', '--norc', '-c', script, '-', ...wrapper], {
        env: { PROBE: probe },
        decode: 'latin1',
      }),
    );
  expect(probed()).toMatch(/^input\n[^]*seven\nlast\nname/);
  expect(probed(IPCKIT, 'run', '--trace', '--')).toBe(probed());
});

traced('the command keeps its status', () => {
  const script = `${scratch()}/script`;
  writeFileSync(script, 'exit 9', { mode: 0o755 });
  expect(ipckit('run --trace -- true')).toEqual({ status: 0, stdout: '', stderr: '' });
  expect(ipckit(tracing([script])).status).toBe(9);
  expect(ipckit(tracing(python('shmget(); os.kill(os.getpid(), 9)'))).status).toBe(137);
  expect(ipckit('run --trace -- no-such-command')).toMatchObject(failure(127));
  writeFileSync(script, '#!/no/such/interpreter');
  expect(ipckit(tracing([script]))).toMatchObject(failure(127, 'cannot run'));
});

for (const target of ['ipckit', 'its group']) {
  traced(`SIGTERM to ${target} lets the command finish, and its leaks are removed`, async () => {
    const code = `signal.signal(15, lambda *_: (signal.signal(15, signal.SIG_IGN), shm_open('/last'), os._exit(3))); leak_all(); print(file=sys.stderr); stay()`;
    const job = startIpckit(tracing(python(code)));
    await until(() => job.stderr);
    process.kill(target === 'ipckit' ? job.pid : -job.pid, 'SIGTERM');
    const { status, stdout } = await job.done;
    expect([status, refsIn(stdout).length, remaining()]).toEqual([3, 7, []]);
  });
}

traced('the command has the terminal, and gets Ctrl-C once', () => {
  const code =
    'import os, signal; signal.pthread_sigmask(0, [2]); open("/dev/tty"); print("tty", os.isatty(0), flush=True); [print("INT") for wait in (60, 0.5) if signal.sigtimedwait([2], wait)]';
  const { status, stdout } = onTerminal(`exec ipckit run --trace -- ${PYTHON} -c '${code}'`, {
    prompt: 'tty True',
    keys: '\x03',
  });
  expect([status, stdout.match(/INT/g)]).toEqual([0, ['INT']]);
});

traced('a trace that is cut short is not passed off as clean', () => {
  const code = `tracer = int(open('/proc/self/status').read().split('TracerPid:')[1].split()[0])
assert tracer > 0; os.kill(tracer, 9); time.sleep(0.2); os._exit(0)`;
  const { status, stderr } = ipckit(tracing(python(code)));
  expect(status).not.toBe(0);
  expect(stderr).toContain('strace ended before the command did');
});

traced('a command that dies of a signal is no loss of strace', () => {
  for (const name of ['TERM', 'KILL', 'SEGV'])
    expect(ipckit(tracing(['sh', '-c', `ulimit -c 0; kill -${name} $$`])).stderr).toBe('');
});

test('without strace, it says so and runs nothing', () => {
  const folder = scratch();
  symlinkSync(process.execPath, `${folder}/node`);
  for (const tool of ['base64', 'cat', 'sed'])
    symlinkSync(output(bash(`command -v ${tool}`)), `${folder}/${tool}`);
  expect(ipckit('run --trace -- /bin/echo ran', { env: { PATH: folder } })).toMatchObject({
    ...failure(1, '--trace', 'no strace in PATH'),
    stdout: '',
  });
  writeFileSync(`${folder}/strace`, '#!/bin/sh\necho "strace: invalid option" >&2; exit 1', {
    mode: 0o755,
  });
  expect(ipckit('run --trace -- /bin/echo ran', { env: { PATH: folder } })).toMatchObject({
    ...failure(1, 'strace 5.9', 'invalid option'),
    stdout: '',
  });
});

traced('where ptrace is forbidden or taken, it says so and runs nothing', () => {
  // A seccomp filter that fails ptrace with EPERM, as a container's may.
  const forbid = `
number = {'x86_64': 101, 'aarch64': 117}[os.uname().machine]
steps = [(0x20, 0, 0, 0), (0x15, 0, 1, number), (6, 0, 0, 0x50001), (6, 0, 0, 0x7fff0000)]
rules = ct.create_string_buffer(b''.join(struct.pack('HBBI', *step) for step in steps))
check(libc.prctl(38, 1, 0, 0, 0)); check(libc.prctl(22, 2, struct.pack('HP', 4, ct.addressof(rules))))
os.execv(sys.argv[1], sys.argv[1:])`;
  for (const wrapper of [
    python(forbid),
    ['strace', '-f', '-o', '/dev/null'],
    [IPCKIT, 'run', '--trace', '--'],
  ]) {
    expect(run([...wrapper, IPCKIT, 'run', '--trace', '--', 'echo', 'ran'])).toMatchObject({
      ...failure(7, '--trace', 'ptrace'),
      stdout: '',
    });
  }
});

needing('strace', 'other users')('what a process that is not dumpable leaves is named', () => {
  mount('mqueue', scratch());
  const job = (code) =>
    run(asUser(7001, [IPCKIT, ...tracing(python(`libc.prctl(4, 0, 0, 0, 0)\n${code}`))]));
  const { stdout, stderr } = job(`shm_open('/m'), sem_open('/s'), mq_open('/q'), shmget()`);
  expect(refsIn(stdout)).toEqual(['shm:0']);
  expect(stderr).toMatch(/is not dumpable.* leaked msg:\/q, sem:\/s, shm:\/m;/);
  expect(remaining()).toEqual(['msg:/q', 'sem:/s', 'shm:/m']);
  expect(job(`shm_open('/m'), mq_open('/q')`)).toMatchObject({ status: 0, stderr: '' });
});
