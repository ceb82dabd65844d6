// What ipckit is started from and with must not change what it does, on either runtime.
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needing } from './support/needs';
import {
  asUser,
  bash,
  bindMount,
  blocked,
  contained,
  failure,
  holder,
  IPCKIT,
  ipckit,
  NOBODY,
  ok,
  output,
  PACKAGE,
  peer,
  python,
  ROOT,
  run,
  scratch,
  start,
  startIpckit,
  until,
  words,
} from './support/run';

const withAllBlocked = (line) =>
  python(`
signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
args = ${JSON.stringify([IPCKIT, ...words(line)])}
os.execv(args[0], args)`);

test('signals that the caller blocked do not stop a timeout, a signal or a job from ending', async () => {
  peer('msgget(); mq_open("/q")');
  expect(run(withAllBlocked('msg recv 0 --timeout 50ms'))).toMatchObject(failure(3, 'timed out'));
  expect(run(withAllBlocked('run -- false')).status).toBe(1);
  const [stopped, bereft] = ['0', '/q'].map((ref) => start(withAllBlocked(`msg recv ${ref}`)));
  await Promise.all([blocked(stopped), blocked(bereft)]);
  stopped.kill('SIGTERM');
  expect(await stopped.exited).toBe('SIGTERM');
  peer('rt.mq_unlink(b"/q")');
  expect(await bereft.exited).toBe(4);
});

test('a wait in another namespace notices a removal, also after a change of mode', async () => {
  const { pid } = await holder('libc.sem_open(b"/s", os.O_CREAT, 0o600, 0); out()', contained);
  const job = startIpckit(`--ns ${pid} sem wait /s`);
  await until(() => bash(`grep -qs ^inotify /proc/${job.pid}/fdinfo/*`).status === 0);
  for (const mode of ['640', '660']) ok(`--ns ${pid} set sem:/s --mode ${mode}`);
  ok(`--ns ${pid} rm sem:/s --force`);
  expect(await job.done).toMatchObject(failure(4, 'removed'));
});

test('it works in a folder that has been deleted, and a command starts there', () => {
  peer('msgget()');
  const inDeleted = (script) =>
    bash(`mkdir gone; cd gone; rmdir ../gone; ${script}`, { cwd: scratch() });
  expect(output(inDeleted('ipckit ls -q'))).toBe('msg:0');
  expect(inDeleted('ipckit msg recv 0 --timeout 50ms').status).toBe(3);
  peer('libc.sem_open(b"/s", os.O_CREAT, 0o600, 0)');
  const afterWait = `ipckit sem run /s -- readlink /proc/self/cwd &
    until grep -qs ^inotify /proc/$!/fdinfo/*; do sleep 0.02; done; ipckit sem post /s; wait $!`;
  expect(output(inDeleted(afterWait))).toMatch(/gone \(deleted\)$/);
  expect(output(inDeleted('ipckit run -- readlink /proc/self/cwd'))).toMatch(/gone \(deleted\)$/);
  for (const command of ['ls /proc/self/fd', 'env -u _ -u OLDPWD -u PWD'])
    expect(output(inDeleted(`ipckit run -- ${command} | cat`))).toBe(
      output(inDeleted(`${command} | cat`)),
    );
});

needing('other users')('it works in a folder that its user may not enter', () => {
  peer('msgget(0, 0o666)');
  const closed = `${scratch()}/closed`;
  mkdirSync(closed, { mode: 0o700 });
  mkdirSync(`${closed}/open`, { mode: 0o755 });
  for (const cwd of [closed, `${closed}/open`]) {
    const asNobody = (line) => run(asUser(NOBODY, [IPCKIT, ...words(line)]), { cwd });
    expect(asNobody('msg recv 0 --timeout 50ms')).toMatchObject(failure(3, 'timed out'));
    expect(output(asNobody('run -- readlink /proc/self/cwd'))).toBe(cwd);
  }
});

test('no file in the current folder or at home has any effect', () => {
  peer('msgget(); semget()');
  const cwd = scratch();
  const code = `require('fs').writeFileSync('${cwd}/ran', '');`;
  const config = 'preload = ["./code.cjs"]\n';
  const paths = { 'node:fs': ['./code.cjs'], '*': ['./code.cjs'] };
  const files = {
    'code.cjs': code,
    '.env': 'FROM_FILE=1\nTZ=Asia/Tokyo\nFORCE_COLOR=1\nBUN_OPTIONS=--preload=./code.cjs\n',
    'bunfig.toml': config,
    '.bunfig.toml': config,
    'tsconfig.json': JSON.stringify({ compilerOptions: { baseUrl: '.', paths } }),
    'package.json': JSON.stringify({ type: 'module', scripts: { ls: 'touch ran' } }),
    ls: code,
  };
  for (const name of ['ffi-rs', 'commander', 'worker_threads', '@colors/colors']) {
    mkdirSync(`${cwd}/node_modules/${name}`, { recursive: true });
    files[`node_modules/${name}/index.js`] = code;
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(`${cwd}/${name}`, text);
  const env = { HOME: cwd, XDG_CONFIG_HOME: cwd };
  for (const line of [
    'ipcs -t',
    'ls -o ref,changed --json',
    '--color ls -o ref',
    'sem get 0',
    'msg recv 0 --timeout 50ms',
    'run -- printenv FROM_FILE',
  ])
    expect(ipckit(line, { cwd, env }), line).toEqual(ipckit(line));
  expect(readdirSync(cwd)).not.toContain('ran');
});

test("Bun's variables have no effect, and reach a command unchanged", () => {
  const folder = scratch();
  writeFileSync(`${folder}/code.cjs`, 'console.log("ran")');
  peer('msgget()');
  for (const [name, value] of Object.entries({
    BUN_BE_BUN: '1',
    BUN_OPTIONS: `--preload=${folder}/code.cjs --smol "and a quote"`,
    BUN_INSPECT: `ws+unix://${folder}/debugger`,
    BUN_INSPECT_PRELOAD: `${folder}/code.cjs`,
    BUN_JSC_noSuchOption: '1',
    BUN_GC_TIMER_DISABLE: '0',
    MIMALLOC_VERBOSE: '1',
    mimalloc_verbose: '1',
    Mimalloc_Show_Stats: '1'.padStart(40, '0'),
    IPCKIT_FOLDER: '1',
    UNRELATED: "two\nlines, BUN_ * 'NODE_-'",
  })) {
    const env = { [name]: value };
    expect(ipckit('ls -q', { env }), name).toEqual({ status: 0, stdout: 'msg:0\n', stderr: '' });
    expect(ok(`run -- printenv ${name}`, { env })).toBe(value);
  }
  expect(readdirSync(folder)).toEqual(['code.cjs']);
});

test("a runtime's own options are only arguments", () => {
  peer('msgget()');
  for (const option of ['--inspect', '--revision', '--eval=1', '--aot-program-file=/dev/null']) {
    expect(ipckit([option]), option).toMatchObject(failure(2, 'unknown option'));
    ok(['msg', 'send', '0', '--', option]);
    expect(ok('msg recv 0')).toBe(option);
  }
});

test('it starts through links to links, by a relative path and from PATH', () => {
  const cwd = `${scratch()}/with space`;
  mkdirSync(cwd);
  symlinkSync(IPCKIT, `${cwd}/first`);
  for (const name of ['ipckit', 'ipcs', 'ipcrm', 'ipcmk']) symlinkSync('first', `${cwd}/${name}`);
  expect(output(bash('./ipcmk -Q', { cwd }))).toBe('Message queue id: 0');
  expect(output(bash('PATH=:$PATH; ipckit ls -q', { cwd }))).toBe('msg:0');
  expect(output(bash('PATH=$PWD:$PATH; ipcs -V', { cwd }))).toMatch(/^ipcs from ipckit/);
  output(run([`${cwd}/ipcrm`, '-q', '0']));
  expect(ok('ls -q')).toBe('');
});

test('clean knows a sender by its command line, with a space in its path too', async () => {
  peer('receive(send(msgget(), b"x"))');
  const top = `${scratch()}/a b`;
  mkdirSync(top);
  bindMount(PACKAGE ?? ROOT, top);
  const sender = start([`${top}/bin/ipckit`, 'msg', 'send', '0', '--lines']);
  await blocked(sender, /poll/);
  ok('clean --yes --older-than 0');
  expect(ok('ls -q')).toBe('msg:0');
});

needing('other users')('it works in a deleted folder that its user may not read', () => {
  peer('msgget(0, 0o666)');
  const inClosed = (line) =>
    run(
      [
        ...['sh', '-c', 'mkdir -m 700 gone; cd gone; rmdir ../gone; exec "$@"', '-'],
        ...asUser(NOBODY, [IPCKIT, ...words(line)]),
      ],
      { cwd: scratch() },
    );
  expect(inClosed('ls -q')).toMatchObject({ status: 0, stdout: 'msg:0\n' });
  expect(inClosed('msg recv 0 --timeout 50ms').status).toBe(3);
  const { stdout, stderr } = inClosed('run -- readlink /proc/self/cwd');
  if (PACKAGE) expect([stdout, stderr]).toEqual(['', expect.stringContaining('has been deleted')]);
  else expect(stdout).toMatch(/gone \(deleted\)$/m);
});

test('it works under a limit on memory, or says what the limit must be', () => {
  peer('msgget()');
  // Node 24 cannot run even an empty script under the lower limit.
  const canStart = PACKAGE || bash('ulimit -d 200000 -c 0; node -e 0').status === 0;
  const limits = [
    ...(canStart ? ['-d 200000'] : []),
    '-d 1100000',
    ...(PACKAGE ? ['-d 100000', '-v 300000'] : []),
  ];
  for (const limit of limits)
    expect(bash(`ulimit ${limit}; ipckit msg recv 0 --timeout 1ms`), limit).toMatchObject(
      failure(3, 'timed out'),
    );
  if (PACKAGE)
    expect(bash('ulimit -d 50000; ipckit ls')).toMatchObject(failure(1, 'ulimit -d 50000'));
});

test("only run and sem run have the caller's state recorded", () => {
  const isRecorded = (line) =>
    run(['sh', '-x', IPCKIT, ...words(line)]).stderr.includes('export IPCKIT_CALLER=');
  for (const line of ['run', 'sem run', '--no-color run', '--color ALWAYS sem run'])
    expect(isRecorded(line), line).toBe(true);
  for (const line of ['msg send 0 run', 'sem post run', '--color stat run', 'help run'])
    expect(isRecorded(line), line).toBe(false);
});
