import { chmodSync, chownSync, mkdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import {
  asUser,
  IPCKIT,
  holder,
  json,
  lines,
  ok,
  output,
  peer,
  PYTHON,
  ready,
  run,
  sleep,
} from '../support/run';

const NOW = 'clean --yes --older-than 0 --all-users --include-folders';
const IDLE = [PYTHON, '-c', 'print(flush=True); input()'];
const DAEMON = [PYTHON, '-c', 'import os; os.fork() and os.wait(); print(flush=True); input()'];
const remaining = () => lines(ok('ls -q --include-folders'));

function park(name, uid = 0) {
  if (name.endsWith('/')) mkdirSync(`/dev/shm/${name}`);
  else writeFileSync(`/dev/shm/${name}`, 'work');
  chownSync(`/dev/shm/${name}`, uid, uid);
}

test.each([
  [['-T', '/dev/shm'], {}],
  [['-T/dev/shm/'], {}],
  [['-T', '/run/shm'], {}],
  [['--directory=/dev/shm'], {}],
  [[], { env: { TMPDIR: '/dev/shm' } }],
  [[], { env: { JAVA_TOOL_OPTIONS: '-Djava.io.tmpdir=/dev/shm -Xmx1g' } }],
  [[], { cwd: '/dev/shm' }],
  [['/dev/shm/live.m3u8'], {}],
  [[], { env: { OUTPUT: 'file:/dev/shm/part%d' } }],
])('a process with %j and %j keeps its closed files, and nothing else', async (args, options) => {
  const { pid } = await ready([...IDLE, ...args], options);
  park('work');
  park('parts/');
  peer('shm_open("/psm_0123abcd"); sem_open("/lock"); shmget()');
  const kept = json(NOW).filter(({ action }) => action === 'kept');
  const reason = expect.stringMatching(new RegExp(`PID ${pid} .*/(dev|run)/shm`));
  expect(kept).toMatchObject([{ reason }, { reason }]);
  expect(remaining().sort()).toEqual(['shm:/parts/', 'shm:/work']);
  ok(`${NOW} --ignore-process python*`);
  expect(remaining()).toEqual([]);
});

test('a process that holds one file keeps its closed ones, also outside the filter', async () => {
  const { pid } = await holder('held = open("/dev/" + "shm/state", "w"); out()');
  peer('shm_open("/id")');
  const why = 'it works in /dev/shm, where it holds /state';
  expect(json(`${NOW} --match /id`)).toMatchObject([
    { action: 'kept', rule: 'closed-file', possibleUsers: [{ pid, name: 'python3', why }] },
  ]);
  // A listing looks for the users only if it shows them, and the state is the same either way.
  const listed = (columns) => json(`ls --match /id -o ${columns}`);
  expect(listed('state,rule')).toEqual([{ state: 'unknown', rule: 'closed-file' }]);
  expect(listed('state,possibleUsers')).toEqual([
    { state: 'unknown', possibleUsers: [{ pid, name: 'python3', why }] },
  ]);
});

test('a file that a process wrote as it started stays while that runs', async () => {
  const job = await holder('open("/dev/" + "shm/cache", "w").write("x" * 500); out()');
  expect(json(NOW)).toMatchObject([{ action: 'kept', rule: 'written-file' }]);
  job.kill();
  await job.exited;
  expect(json(NOW)).toMatchObject([{ action: 'removed', rule: 'not-held', possibleUsers: [] }]);
});

test('it does not keep what is older than itself', async () => {
  park('earlier');
  await sleep(100);
  await ready([...IDLE, '/dev/shm']);
  expect(json(NOW)).toMatchObject([{ action: 'removed' }]);
});

test('another folder, a shell that is only there, a viewer and a launcher keep nothing', async () => {
  await ready([...IDLE, '/mnt/dev/shm/other', '/mnt/dev/shm'], { env: { OLDPWD: '/dev/shm' } });
  await ready(['cat', '/etc/passwd', '-', '/dev/shm/other']);
  await ready(['sh', '-c', 'echo; read line'], { cwd: '/dev/shm' });
  await ready(['timeout', 600, 'env', '-u', 'TMPDIR', ...IDLE], { env: { TMPDIR: '/dev/shm' } });
  park('leak');
  expect(json(NOW)).toMatchObject([{ action: 'removed' }]);
});

test('nor do the shell that runs clean and the pipeline that reads it', () => {
  const script = `echo >leak; ${IPCKIT} ${NOW} | cat; :`;
  output(run(['sh', '-c', script], { cwd: '/dev/shm' }));
  expect(remaining()).toEqual([]);
  output(run(['sh', '-c', script], { cwd: '/dev/shm', env: { TMPDIR: '/dev/shm' } }));
  expect(remaining()).toEqual([]);
});

test('an older process that works there does not hide the leak of a job', async () => {
  await ready(IDLE, { env: { TMPDIR: '/dev/shm' } });
  await sleep(50);
  expect(run([IPCKIT, 'run', '--', 'touch', '/dev/shm/leak']).stderr).toContain('shm:/leak');
});

needing('other users')("it does not keep another user's file", async () => {
  await ready([...IDLE, '/dev/shm']);
  park('leak', 7001);
  expect(json(NOW)).toMatchObject([{ action: 'removed' }]);
});

needing('other users')('a folder stays while a server of its owner runs', async () => {
  await ready(asUser(701, ['cat', '/etc/passwd', '-']));
  await ready(asUser(702, IDLE));
  await ready(asUser(7001, DAEMON));
  await ready(asUser(7002, ['cat', '/etc/passwd', '-']));
  await ready(DAEMON);
  for (const uid of [0, 701, 702, 7001, 7002]) park(`of-${uid}/`, uid);
  park('file', 701);
  ok(NOW);
  expect(remaining().sort()).toEqual(['shm:/of-7001/', 'shm:/of-701/']);
});

needing('other users')('so does one that the server may write to', async () => {
  await ready(asUser(701, ['cat', '/etc/passwd', '-']));
  const folders = {
    all: [0o1777, 0],
    group: [0o770, 701],
    others: [0o770, 702],
    read: [0o755, 701],
  };
  for (const [name, [mode, gid]] of Object.entries(folders)) {
    park(`${name}/`);
    chownSync(`/dev/shm/${name}`, 0, gid);
    chmodSync(`/dev/shm/${name}`, mode);
  }
  ok(NOW);
  expect(remaining().sort()).toEqual(['shm:/all/', 'shm:/group/']);
});

test('a folder is in use while a file that was removed from it is held', async () => {
  for (const name of ['open/', 'open/deep/', 'ope/', 'mapped/']) park(name);
  const { pid } = await holder(`import tempfile
held = tempfile.TemporaryFile(dir='/dev/shm/open/deep')
with tempfile.NamedTemporaryFile(dir='/dev/shm/mapped') as file:
    libc.mmap(None, ct.c_size_t(4096), 1, 1, file.fileno(), ct.c_long(0))
out()`);
  const kept = json(`${NOW} --include-unknown`).filter(({ action }) => action === 'kept');
  const reason = expect.stringMatching(`PID ${pid} .* still holds a file`);
  expect(kept).toMatchObject([{ reason }, { reason }]);
  expect(remaining().sort()).toEqual(['shm:/mapped/', 'shm:/open/']);
});
