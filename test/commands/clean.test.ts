import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import {
  asUser,
  blocked,
  contained,
  failure,
  holder,
  ipckit,
  IPCKIT,
  json,
  lines,
  mount,
  NOBODY,
  ok,
  onTerminal,
  output,
  overlayFile,
  peer,
  python,
  PYTHON,
  read,
  ROOT,
  run,
  scratch,
  sleep,
  start,
  until,
} from '../support/run';

const NOW = 'clean --yes --older-than 0';
const EVERYTHING = `${NOW} --all-users --include-unknown --include-nonempty`;
const remaining = () => lines(ok('ls -q'));
const field = (name, report) => Object.fromEntries(report.map((entry) => [entry.ref, entry[name]]));
const inPidNamespace = (command) => ['unshare', '--pid', '--fork', '--mount-proc', ...command];
const jsonAs = (wrap, line) =>
  JSON.parse(output(run(wrap([IPCKIT, ...line.split(' '), '--json']))));
const asNobody = (command) => asUser(NOBODY, command);

test('leaks of all six sorts go, and their living twins stay', async () => {
  const dead = peer('out(leak_all("/dead"))');
  const { value: live } = await holder('out(leak_all("/live"))');
  const plan = ipckit('clean --dry-run --older-than 0 --check --json');
  expect(plan.status).toBe(5);
  expect(
    JSON.parse(plan.stdout)
      .filter(({ action }) => action === 'would-remove')
      .map(({ ref }) => ref)
      .sort(),
  ).toEqual(dead.toSorted());
  expect(remaining()).toHaveLength(12);

  const { status, stdout, stderr } = ipckit(EVERYTHING);
  expect([status, stdout.match(/ removed /g).length]).toEqual([0, 6]);
  expect(stderr).toBe('ipckit: kept 6 objects: in use\nipckit: removed 6 objects\n');
  expect(remaining().sort()).toEqual(live.toSorted());
  ok(`${EVERYTHING} --check`);
});

test('each default guard keeps an object, and says which flag lifts it', () => {
  peer('send(msgget(), b"x"); mq_send(mq_open("/q"), b""); semget(); shmget()');
  expect(json('clean --yes').map(({ action }) => action)).toEqual(Array(4).fill('kept'));
  expect(ipckit('clean --yes').stderr).toContain(
    'kept 1 object: too recently active; to remove, use a shorter --older-than',
  );
  expect(ipckit('clean --yes').stderr).toContain('may still be needed; to decide, use --review');
  expect(json(NOW)).toMatchObject([
    {
      ref: 'msg:0',
      state: 'orphaned',
      action: 'kept',
      reason: expect.stringMatching(/1 message.*--include-nonempty/),
    },
    { ref: 'msg:/q', state: 'orphaned', action: 'kept' },
    {
      ref: 'sem:0',
      state: 'unknown',
      action: 'kept',
      reason: expect.stringMatching(/no PID.*--review/),
    },
    { ref: 'shm:0', state: 'orphaned', action: 'removed' },
  ]);
  ok(`${NOW} --include-nonempty --exclude /q`);
  expect(remaining()).toEqual(['msg:/q', 'sem:0']);
  ok(`${NOW} sem --include-unknown`);
  expect(remaining()).toEqual(['msg:/q']);
});

needing('other users')("only the caller's objects go, unless another owner is named", () => {
  for (const uid of [NOBODY, 7001]) output(run(asUser(uid, python('shmget()'))));
  expect(ipckit(NOW).stderr).toContain(
    "kept 2 objects: another user's; to remove, use --all-users",
  );
  expect(run(asNobody([IPCKIT, ...NOW.split(' '), '--owner', 7001]))).toMatchObject({
    status: 7,
    stdout: expect.stringContaining('failed'),
  });
  ok(`${NOW} --owner 7001`);
  expect(remaining()).toEqual(['shm:0']);
});

test('a queue with a waiter stays, though every recorded user is dead', async () => {
  peer('receive(send(msgget(), b"x")); semop(semget(), 0, 0)');
  await blocked(await holder('out(); receive(0)'));
  await blocked(await holder('out(); semop(0, 0, -1)'));
  expect(field('state', json(EVERYTHING))).toEqual({ 'msg:0': 'in-use', 'sem:0': 'in-use' });
  // From another PID namespace the set's waiter shows only in the kernel's count.
  expect(field('action', jsonAs(inPidNamespace, `${EVERYTHING} sem`))).toEqual({ 'sem:0': 'kept' });
});

test('the last user of any semaphore keeps the set', async () => {
  await holder('semop(semget(0, 3), 2, 1); out()');
  peer('semop(0, 0, 1)');
  expect(json(EVERYTHING)).toMatchObject([{ state: 'in-use' }]);
});

test('a zombie is not live', async () => {
  const { value: child } = await holder(
    'pid = os.fork()\nif not pid: shmget(); os._exit(0)\nout(pid)',
  );
  await until(() => /State:\tZ/.test(read(`/proc/${child}/status`)));
  expect(json(NOW)).toMatchObject([{ action: 'removed' }]);
});

test('nor is a newer process with a reused PID', () => {
  const script = `
import subprocess
def fork_as(pid):
    open('/proc/sys/kernel/ns_last_pid', 'w').write(str(pid - 1))
    return os.fork()
if not fork_as(500): shmget(); os._exit(0)
os.wait(); time.sleep(1.3)
if not fork_as(500): stay()
subprocess.run('${IPCKIT} ${NOW} --json'.split())`;
  expect(JSON.parse(output(run(inPidNamespace(python(script)))))).toMatchObject([
    { action: 'removed', reason: expect.stringMatching(/500.*reused/) },
  ]);
});

test('a file that is only mapped stays, also when its holder is out of view', async () => {
  await holder('map_only("/old"); sem_open("/s"); os.utime("/dev/shm/old", (1, 1)); out()');
  for (const wrap of [(command) => command, inPidNamespace]) {
    expect(jsonAs(wrap, EVERYTHING).map(({ state }) => state)).toEqual(['in-use', 'in-use']);
  }
  expect(remaining()).toHaveLength(2);
});

test('an open queue stays when its holder is out of view, with a lease or without', async () => {
  const hasLeases = peer('out(libc.fcntl(mq_open("/q", os.O_CREAT), 1024, 1) == 0)');
  await holder('mq_open("/q"); out()');
  expect(json(EVERYTHING)).toMatchObject([{ state: 'in-use', action: 'kept' }]);
  expect(jsonAs(inPidNamespace, hasLeases ? EVERYTHING : NOW)).toMatchObject([
    { state: hasLeases ? 'in-use' : 'unknown', action: 'kept' },
  ]);
});

needing('other users')(
  'an ordinary user cleans their own files, but not one that another user has mapped',
  async () => {
    output(run(asNobody(python('shm_open("/shared", mode=0o666); shm_open("/leak"); shmget()'))));
    await holder(
      'fd = os.open("/dev/shm/shared", os.O_RDONLY); libc.mmap(None, 1, 1, 1, fd, ct.c_long(0)); os.close(fd); out()',
      (command) => asUser(7001, command),
    );
    peer('shm_open("/roots")');
    expect(jsonAs(asNobody, NOW)).toMatchObject([
      { ref: 'shm:0', action: 'removed' },
      { ref: 'shm:/leak', action: 'removed' },
      { ref: 'shm:/roots', state: 'unknown' },
      { ref: 'shm:/shared', state: 'in-use' },
    ]);
  },
);

needing('other users')(
  'a queue that an unseen process could be waiting on is unknown',
  async () => {
    output(
      run(asNobody(python('for mode in (0o600, 0o666): receive(send(msgget(0, mode), b"x"))'))),
    );
    await blocked(await holder('out(); receive(1)', (command) => asUser(7001, command)));
    expect(field('action', jsonAs(asNobody, NOW))).toEqual({ 'msg:0': 'removed', 'msg:1': 'kept' });
  },
);

needing('other users')(
  'under hidepid, a creator that we cannot see is not taken for dead',
  async () => {
    await holder(`give("shm", shmget(), ${NOBODY}); out()`);
    mount('proc', '/proc', 'hidepid=2');
    expect(jsonAs(asNobody, NOW)).toMatchObject([
      { state: 'unknown', reason: expect.stringContaining('hidden') },
    ]);
  },
);

test('from a container that shares our IPC but not our PIDs, our objects are unknown', () => {
  peer('leak_all()');
  const report = jsonAs(inPidNamespace, `${NOW} --sysv`);
  expect(report).toMatchObject(
    Array(3).fill({
      state: 'unknown',
      action: 'kept',
      reason: expect.stringContaining('PID namespace'),
    }),
  );
});

test('with /proc from another PID namespace, a live creator is not taken for dead', () => {
  const script = `import subprocess; shmget(); subprocess.run('${IPCKIT} ${NOW} --json'.split())`;
  expect(JSON.parse(output(run(['unshare', '--pid', '--fork', ...python(script)])))).toMatchObject([
    { state: 'unknown' },
  ]);
});

needing('other users')(
  "a set given to a daemon's user is unknown while an older process of that user runs",
  async () => {
    const older = await holder('out()', (command) => asUser(7001, command));
    peer('give("sem", semop(semget(), 0, 1), 7001)');
    expect(json(`${NOW} --all-users`)).toMatchObject([
      { state: 'unknown', reason: expect.stringContaining(`PID ${older.pid}`) },
    ]);
    await sleep(1300);
    await holder('out()', (command) => asUser(7001, command));
    older.kill();
    await older.exited;
    expect(json(`${NOW} --all-users`)).toMatchObject([{ action: 'removed' }]);
  },
);

test('off a terminal it needs --yes or --dry-run, and on one it asks', () => {
  peer('shmget()');
  expect(ipckit('clean --older-than 0', { input: 'y\n' })).toMatchObject(
    failure(2, '--yes', '--dry-run'),
  );
  const answer = (keys) => onTerminal('ipckit clean --older-than 0', { prompt: '[y/N]', keys });
  for (const keys of ['\n', 'no\n', '\x04'])
    expect(answer(keys).stdout).toMatch(/shm:0[^]*is gone[^]*nothing was removed/);
  ok('clean --older-than 0 --yes --dry-run');
  expect(remaining()).toEqual(['shm:0']);
  expect(answer('Yes\n').status).toBe(0);
  expect(remaining()).toEqual([]);
});

test('what changed while the question waited is kept', async () => {
  peer('leak_all("/a"); leak_all("/b"); shm_open("/c"); sem_open("/still-leaked")');
  const folder = scratch();
  // The answer is typed when the marker appears, which is after the changes below.
  const script = `(until [ -e ${folder}/go ]; do sleep 0.02; done; echo ANSWER) & ipckit clean --older-than 0 --json > ${folder}/report`;
  const job = start([PYTHON, `${ROOT}/test/support/terminal.py`, 80, 'ANSWER', 'y\n', script]);
  await until(() => job.stdout.includes('[y/N]'));

  peer(`send(1, b'new'); ctl('sem', 1, RMID); rt.mq_unlink(b'/b'); mq_send(mq_open('/a'), b'new')
ctl('shm', 1, RMID); open('/proc/sys/kernel/shm_next_id', 'w').write('1'); shmget(7)`);
  for (const file of ['b', 'sem.b', 'c']) rmSync(`/dev/shm/${file}`);
  writeFileSync('/dev/shm/b', 'another object with the same name');
  await blocked(
    await holder(
      'attach(0); map_only("/a"); sem_open("/a"); in_thread(lambda: semop(0, 0, -2)); out(); receive(0)',
    ),
    /msg/,
  );
  await until(() => json('sem get 0')[0].ncount === 1);
  writeFileSync(`${folder}/go`, '');

  expect((await job.done).status).toBe(0);
  const report = JSON.parse(read(`${folder}/report`));
  expect(report.filter(({ action }) => action !== 'kept').map(({ ref }) => ref)).toEqual([
    'sem:/still-leaked',
  ]);
  expect(remaining()).toEqual([
    'msg:0',
    'msg:1',
    'msg:/a',
    'sem:0',
    'sem:/a',
    'shm:0',
    'shm:1',
    'shm:/a',
    'shm:/b',
  ]);
});

test("--ns cleans that process's objects only", async () => {
  peer('shm_open("/leak")');
  const { pid } = await holder('os.close(shm_open("/leak")); out()', contained);
  expect(json(`--ns ${pid} ${NOW}`)).toMatchObject([{ ref: 'shm:/leak', action: 'removed' }]);
  expect([existsSync('/dev/shm/leak'), readdirSync(`/proc/${pid}/root/dev/shm`)]).toEqual([
    true,
    [],
  ]);
});

test('a large clean shows progress on a terminal', () => {
  peer('for i in range(30000): os.close(shm_open(f"/{i}", 0))');
  expect(onTerminal(`ipckit ${NOW} > /dev/null`).stdout).toMatch(
    /cleaned \d+ of 30000[^]*removed 30000 objects/,
  );
  expect(readdirSync('/dev/shm')).toEqual([]);
});

test('a live creator is not taken for a newer process where lxcfs gives /proc/uptime', async () => {
  await holder('shmget(); out()');
  overlayFile('/proc/uptime', '1.00 1.00\n');
  expect(json(NOW)).toMatchObject([{ state: 'in-use', action: 'kept' }]);
});

test('the summary gives the memory that was freed, not the size', () => {
  peer('ct.memset(attach(shmget(0, 8192)), 1, 1); os.write(shm_open("/s", 8192), b"x")');
  expect(ipckit(NOW).stderr).toContain('2 objects that used 8K of memory');
  peer('os.write(shm_open("/s", 100), b"x")');
  expect(ipckit(NOW).stderr).toContain('1 object that used 100B of memory');
});
