// Each check on a staged fault, and on its healthy twin. Every suggested command is pasted.
import { chmodSync, chownSync, mkdirSync, writeFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import { expect, test } from 'vitest';
import { cgroupsOf } from '../../src/procfs/cgroups';
import { needing } from '../support/needs';
import { RECORDER_NEEDS, startRecorder } from '../support/recorder';
import {
  asUser,
  bash,
  blocked,
  contained,
  failure,
  holder,
  IPCKIT,
  ipckit,
  json,
  lines,
  mount,
  NOBODY,
  ok,
  output,
  peer,
  python,
  ready,
  run,
  scratch,
  sysctl,
  until,
} from '../support/run';
import { expectHealthy, findings, harmless, look, memoryLimit, outline, paste } from './support';

const asNobody = (command) => asUser(NOBODY, command);
const saying = (text) => expect.stringContaining(text);
const waitFor = (type) =>
  `libc.msgrcv(0, ct.create_string_buffer(16), ct.c_long(8), ct.c_long(${type}), 0)`;

test('limit: names the user, and its fix raises the limit', async () => {
  expect(ipckit('doctor')).toEqual({ status: 0, stdout: 'No problems found.\n', stderr: '' });
  sysctl('kernel.sem', '250 32000 32 5');
  peer('for _ in range(3): semget()');
  await expectHealthy();
  peer('semget()');
  const [finding] = findings();
  expect(finding).toEqual({
    check: 'limit',
    severity: 'warning',
    refs: [],
    pids: [],
    message: expect.stringMatching(/semmni.*80%.*root.*ipckit record/),
    fix: "sysctl -w kernel.sem='250 32000 32 10'",
  });
  expect([ipckit('doctor').status, ipckit('doctor --skip limit').status]).toEqual([5, 0]);
  expect(ipckit('doctor --skip nope')).toMatchObject(failure(2, 'shm-full'));
  expect(paste(finding.fix)).toEqual([
    '-/proc/sys/kernel/sem:250 32000 32 5',
    '+/proc/sys/kernel/sem:250 32000 32 10',
  ]);
  await expectHealthy();
});

test('limit: a fix does not undo another, and puts a limit of 0 back', async () => {
  sysctl('kernel.sem', '250 4 32 2');
  sysctl('kernel.shmmni', 0);
  peer('semget(0, 2); semget(0, 2)');
  const found = await look();
  expect(found.map(({ check }) => check)).toEqual(['limit', 'limit', 'limit', 'settings']);
  expect(JSON.stringify(found).match(/start a recorder/g)).toHaveLength(1);
  expect(found.flatMap(({ fix }) => paste(fix)).filter((line) => line[0] === '+')).toEqual([
    '+/proc/sys/kernel/sem:250 250 32 4',
    '+/proc/sys/kernel/shmmni:4096',
  ]);
  await expectHealthy();
});

test('shm-full and lingering: blame the holder of a removed file', async () => {
  mount('tmpfs', '/dev/shm', 'size=8M');
  const { pid } = await holder('f = shm_open("/gone", 0); os.unlink("/dev/shm/gone"); out()');
  await expectHealthy();
  writeFileSync(`/proc/${pid}/fd/3`, Buffer.alloc(4096));
  await expectHealthy();
  writeFileSync(`/proc/${pid}/fd/3`, Buffer.alloc(1 << 20));
  expect(await look()).toMatchObject([{ check: 'lingering', severity: 'note', pids: [pid] }]);
  expect(ipckit('doctor').status).toBe(0);
  writeFileSync(`/proc/${pid}/fd/3`, Buffer.alloc(7 << 20));
  peer('os.write(shm_open("/small"), b"x")');
  expect(harmless(await look())).toMatchObject([
    { check: 'shm-full', pids: [pid], refs: [], message: saying('7M in /dev/shm/gone') },
    { check: 'lingering', severity: 'warning' },
  ]);
});

test('shm-full: many small files count together, and come before the largest', async () => {
  mount('tmpfs', '/dev/shm', 'size=8M');
  await holder('for name in "/a", "/b": os.write(shm_open(name), bytes(1 << 20))\nout()');
  for (let n = 0; n < 20; n++) writeFileSync(`/dev/shm/job_${n}`, Buffer.alloc(1 << 18));
  expect((await look())[0].message).toMatch(
    /It has 5M in 20 files such as shm:\/job_0 \(owner root\), which no process in view holds; 2M in 2 files such as shm:\/a \(python3?, owner root\)\.$/,
  );
});

test('shm-overcommitted, and the warning of create and set', async () => {
  mount('tmpfs', '/dev/shm', 'size=64M,nosuid,nodev,noexec,mode=1733');
  expect(ipckit('shm create /big --size 60M').stderr).toBe('');
  await expectHealthy();
  expect(ipckit('set shm:/big --size 100M')).toMatchObject(failure(0, 'SIGBUS', '64M free'));
  expect(ipckit('shm create /other --size 100M')).toMatchObject({
    ...failure(0, 'SIGBUS'),
    stdout: 'shm:/other\n',
  });
  const found = await look();
  expect(found).toMatchObject([{ check: 'shm-overcommitted', refs: ['shm:/big', 'shm:/other'] }]);
  expect(paste(found[0].fix)).toEqual(['-size=65536k', '+size=256000k']);
  await expectHealthy();
  peer(`shm_open("/sparse", ${totalmem()})`);
  expect(harmless(await look())).toMatchObject([{ message: saying('would not help') }]);
});

test('shm-unusable: each fix mends one thing', async () => {
  mount('tmpfs', '/dev/shm', 'nosuid,nodev,noexec,strictatime');
  await expectHealthy();
  const mend = async (message) => {
    const found = await look();
    expect(found).toMatchObject([{ check: 'shm-unusable', message: saying(message) }]);
    const changes = paste(found[0].fix);
    await expectHealthy();
    return changes;
  };
  chmodSync('/dev/shm', 0o755);
  expect(await mend('Permission denied')).toEqual(['-/dev/shm 755 0', '+/dev/shm 1777 0']);
  output(bash('mount -o remount,ro,nosuid,nodev,noexec,strictatime tmpfs /dev/shm'));
  expect(await mend('Read-only')).toEqual(['-ro', '+rw']);
  await holder('libc.prctl(15, b"ora_pmon_T1"); out()');
  expect(await mend('noexec, but oracle')).toEqual(['-noexec']);
});

test('shm-unusable: a container without /dev/shm', async () => {
  const { pid } = await ready([
    'unshare',
    '-im',
    'sh',
    '-c',
    'mount -t tmpfs none /dev; echo; read _',
  ]);
  expect(findings(`--ns ${pid}`)).toMatchObject([
    { check: 'shm-unusable', message: saying('missing'), fix: null },
  ]);
});

test.each([
  ['a link to', 'mkdir /run/shm; mount -t tmpfs -o ro none /run/shm; ln -s /run/shm /dev/shm'],
  ['a folder on', 'mkdir -m 1777 /dev/shm; mount -o remount,ro /dev'],
])('shm-unusable: /dev/shm is %s a read-only mount', (_, stage) => {
  const script = `mount -t tmpfs none /run; mount -t tmpfs none /dev; ${stage}; exec "$@"`;
  // From in there, the test's own process has another /dev/shm.
  const inside = (command) => [
    'unshare',
    '-m',
    'sh',
    '-ec',
    script,
    '-',
    ...command,
    '--skip=containers',
  ];
  expect(findings('', inside)).toMatchObject([
    { check: 'shm-unusable', message: saying('Read-only'), fix: null },
  ]);
});

test('shm-covered: only while a process beside us holds a hidden file', async () => {
  const open = await holder('shm_open("/open"); out()');
  const mapped = await holder('map_only("/mapped"); out()');
  const inside = await holder('out()', contained);
  expect(findings(`--ns ${inside.pid}`)).toEqual([]);
  mount('tmpfs', '/dev/shm');
  expect(await look()).toMatchObject([
    {
      check: 'shm-covered',
      pids: [open.pid, mapped.pid],
      message: saying('/dev/shm/open, /dev/shm/mapped'),
    },
  ]);
  for (const job of [open, mapped]) job.kill();
  await Promise.all([open.exited, mapped.exited]);
  await expectHealthy();
});

test('memory-limit: from 80% of the limit of a cgroup above ours', async () => {
  const use = memoryLimit(100 << 20);
  use(79 << 20);
  await expectHealthy();
  use(80 << 20);
  expect(harmless(await look())).toMatchObject([
    { check: 'memory-limit', message: saying('80M of the 100M') },
  ]);
});

const UNIFIED = { type: 'cgroup2', root: '/', path: '/sys/fs/cgroup', options: [] };
const DOCKER = {
  type: 'cgroup',
  root: '/docker/x',
  path: '/sys/fs/cgroup/memory',
  options: ['memory'],
};

test.each([
  ['0::/a/b\n', UNIFIED, ['/a/b', '/a', '/']],
  ['0::/../a\n', UNIFIED, []],
  ['5:cpu:/y\n4:memory:/docker/x/job\n', DOCKER, ['/memory/job', '/memory']],
])('the cgroups of %j', (text, mounted, folders) =>
  expect(cgroupsOf(text, 'memory', [mounted]).map(({ folder }) => folder)).toEqual(
    folders.map((folder) => `/sys/fs/cgroup${folder}`),
  ),
);

test.each([
  [{ shmmax: 1 << 30, shmall: 100 }, /^\+.*shmall:(262144|65536|16384)$/],
  [{ shmmax: 0 }, /^\+.*shmmax:\d{9,}$/],
  [{ sem: '250 32000 0 128' }, /^\+.*sem:250 32000 500 128$/],
  [{ msgmax: 65536 }, /^\+.*msgmnb:65536$/],
  [{ sem: '250 100 32 128' }, /^\+.*sem:250 250 32 128$/],
])('settings: %j', async (settings, change) => {
  for (const [name, value] of Object.entries(settings)) sysctl(`kernel.${name}`, value);
  const found = await look();
  expect(found).toMatchObject([{ check: 'settings', severity: 'warning' }]);
  expect(paste(found[0].fix).slice(1)).toEqual([expect.stringMatching(change)]);
  await expectHealthy();
});

needing('other users')('an ordinary user is given only what that user can run', () => {
  const limited = (limits) => (command) =>
    asNobody(['prlimit', `--msgqueue=${limits}`, ...command]);
  const [{ check, fix }] = findings('', limited('1000:100000'));
  expect([check, ...paste(fix, limited('1000:100000'))]).toEqual([
    'settings',
    expect.stringMatching(/^-soft .*-q\) 1000$/),
    expect.stringMatching(/^\+soft .*-q\) 100000$/),
  ]);
  mount('tmpfs', '/dev/shm', 'size=1M,mode=755');
  peer('shm_open("/big", 4 << 20)');
  sysctl('kernel.msgmax', 65536);
  expect(findings('', limited('1000:2000')).map(({ check, fix }) => [check, fix])).toEqual([
    ['shm-unusable', null],
    ['settings', null],
    ['settings', null],
    ['shm-overcommitted', null],
  ]);
});

test('queue-full, in both families: a warning once nothing has been taken for a minute', async () => {
  await holder(
    'q = mq_open("/q"); [mq_send(q, b"x") for _ in range(9)]; receive(send(send(msgget(), b"x"), bytes(5000))); out()',
  );
  await expectHealthy();
  const sender = await holder(
    'mq_send(mq_open("/q"), b"x"); out(); [send(0, bytes(5000)) for _ in range(4)]',
  );
  await blocked(sender);
  const sentIn = Math.floor(Date.now() / 1000);
  expect(await outline()).toEqual(['note queue-full', 'note queue-full']);
  expect(harmless(await look(60))).toMatchObject([
    { check: 'queue-full', severity: 'warning', refs: ['msg:0'], pids: [sender.pid] },
    { check: 'queue-full', severity: 'warning', refs: ['msg:/q'], pids: [] },
  ]);
  // A POSIX queue's time is whole seconds, and these two looks have no pause between them.
  peer('t = time.time() - 2; os.utime(mq_open("/q"), (t, t))');
  // A POSIX queue's time is in whole seconds, by a clock that can be one tick behind.
  await until(() => Date.now() > (sentIn + 1) * 1000 + 20);
  const moveBoth = () => peer('receive(0); q = mq_open("/q"); mq_receive(q); mq_send(q, b"x")');
  expect(await outline(60, moveBoth)).toEqual([]);
});

test('queue-full: at once if nothing receives from it', async () => {
  await blocked(await holder('q = mq_open("/q"); out()\nwhile True: mq_send(q, b"x")'));
  peer('send(send(msgget(), bytes(8192)), bytes(8192))');
  expect((await outline()).slice(0, 2)).toEqual(['warning queue-full', 'warning queue-full']);
});

test('queue-unread: only once the receiver is gone, and a warning once that has lasted', async () => {
  const receiver = await holder(
    'receive(send(send(msgget(), b"a"), b"b")); mq_send(mq_open("/q"), b"x"); out()',
  );
  expect(await look(600)).toEqual([]);
  receiver.kill();
  await receiver.exited;
  expect(await outline()).toEqual(['note queue-unread', 'note queue-unread']);
  expect(await look(600)).toMatchObject([
    { check: 'queue-unread', severity: 'warning', refs: ['msg:0'], pids: [receiver.pid] },
    { check: 'queue-unread', severity: 'warning', refs: ['msg:/q'] },
  ]);
});

test('queue-unread: a holder that can only write is no reader', async () => {
  const writer = await holder('mq_send(mq_open("/q", os.O_WRONLY | os.O_CREAT), b"x"); out()');
  expect(await look()).toMatchObject([
    { check: 'queue-unread', refs: ['msg:/q'], pids: [writer.pid] },
  ]);
  await holder('mq_open("/q", os.O_RDONLY); mq_open("/q", os.O_WRONLY); out()');
  await expectHealthy();
});

test('queue-mismatch: an idle receiver is fine until the queue fills with other types', async () => {
  const receiver = await holder(`msgget(); out(); ${waitFor(7777)}`);
  await blocked(receiver);
  await expectHealthy();
  expect(json('who')).toMatchObject([{ type: 7777, operations: null }]);
  peer('send(0, bytes(8192))');
  expect(await outline()).toEqual(['note queue-mismatch']);
  peer('send(0, bytes(8192))');
  expect((await look())[0]).toMatchObject({
    check: 'queue-mismatch',
    severity: 'error',
    pids: [receiver.pid],
    message: saying('type 7777'),
  });
});

test('leaks: what has been idle for ten minutes, offered as a dry run', async () => {
  peer('shm_open("/leak")');
  await holder('attach(shmget()); out()');
  await expectHealthy();
  expect(harmless(await look(601))).toMatchObject([
    { check: 'leaks', refs: ['shm:/leak'], fix: 'ipckit clean --all-users --dry-run' },
  ]);
});

needing(...RECORDER_NEEDS)('limit and leaks name the culprit from the record', async () => {
  await startRecorder();
  sysctl('kernel.sem', '250 32000 32 3');
  for (let n = 0; n < 3; n++) run(python('semget(); os.kill(os.getpid(), 9)'));
  const culprit = expect.stringMatching(
    /The record shows 3 sets, made by 3 runs of python.*, each killed by SIGKILL\.$/,
  );
  expect(await look(601)).toMatchObject([
    { check: 'limit', message: culprit },
    { check: 'leaks', message: culprit },
  ]);
});

test('probable-leaks, and the last line says what was not checked', () => {
  peer('semget(); msgget()');
  expect(harmless(json('doctor'))).toMatchObject([
    {
      check: 'probable-leaks',
      severity: 'note',
      refs: ['msg:0', 'sem:0'],
      message: expect.stringMatching(/^2 objects.*no PID.*ipckit record/),
    },
  ]);
  expect(lines(ok('doctor')).at(-1)).toBe(
    'No problems found in what could be seen. Not checked: 2 objects whose state is unknown.',
  );
});

needing('other users')("probable-leaks: an ordinary user is not told of others' objects", () => {
  peer('semget()');
  run(asNobody(['ipcmk', '-S', '1']));
  const found = JSON.parse(run(asNobody([IPCKIT, 'doctor', '--json'])).stdout);
  expect(found).toMatchObject([{ check: 'probable-leaks', refs: ['sem:1'] }]);
});

needing('other users')("foreign-leftover: not one's own, nor one that anyone may open", () => {
  const leftovers = (wrap) =>
    harmless(findings('', wrap), wrap).map(({ check, refs }) => [check, ...refs]);
  for (const [port, uid, mode] of [
    [1, 7001, 0o644],
    [2, 7001, 0o666],
    [3, NOBODY, 0o644],
  ]) {
    peer(`shm_open("/fastrtps_port${port}", 32, ${mode})`);
    chownSync(`/dev/shm/fastrtps_port${port}`, uid, uid);
  }
  expect(leftovers(asNobody)).toEqual([['foreign-leftover', 'shm:/fastrtps_port1']]);
  expect(leftovers()).toHaveLength(2);
});

test('damaged, which sem create --exist-ok refuses too', async () => {
  peer('sem_open("/good")');
  await expectHealthy();
  writeFileSync('/dev/shm/sem.bad', '');
  expect(harmless(await look())).toMatchObject([
    { check: 'damaged', refs: ['sem:/bad'], fix: 'ipckit rm --dry-run sem:/bad' },
  ]);
  expect(ipckit('sem create /bad --exist-ok')).toMatchObject(failure(1, 'no semaphore'));
});

needing('other users')('remove-ipc: not for a user who lingers', async () => {
  for (const folder of ['/run', '/var/lib']) mount('tmpfs', folder);
  for (const folder of ['/run/systemd/system', '/var/lib/systemd/linger'])
    mkdirSync(folder, { recursive: true });
  peer('give("sem", semget(), 54321)');
  expect(await look()).toMatchObject([
    { check: 'remove-ipc', refs: ['sem:0'], fix: 'loginctl enable-linger 54321' },
  ]);
  expect(findings('', asNobody)).toMatchObject([{ check: 'remove-ipc', fix: null }]);
  writeFileSync('/var/lib/systemd/linger/54321', '');
  await expectHealthy();
});

test("under --ns it looks there, and no fix runs the container's own programs", async () => {
  const folder = scratch();
  writeFileSync(`${folder}/theirs`, `#!/bin/sh\ntouch ${folder}/ran\n`, { mode: 0o755 });
  const { pid } = await ready(
    contained([
      'sh',
      '-c',
      `mount -o remount,size=1M /dev/shm; truncate -s 4M /dev/shm/big; : >/dev/shm/sem.bad
      echo 65536 >/proc/sys/kernel/msgmax; mount --bind ${folder}/theirs $(command -v sysctl); echo; read _`,
    ]),
  );
  const found = findings(`--ns ${pid}`);
  expect(found).toMatchObject([
    { fix: `ipckit --ns ${pid} rm --dry-run sem:/bad` },
    { check: 'settings' },
    { check: 'shm-overcommitted', message: saying('--shm-size'), fix: null },
  ]);
  harmless(found.slice(0, 2));
  expect(output(bash(`ls ${folder}; nsenter -i -t ${pid} cat /proc/sys/kernel/msgmnb`))).toBe(
    'theirs\n65536',
  );
  expect(findings().filter(({ check }) => check !== 'containers')).toEqual([]);
});

needing('other users')(
  "a user's spent RLIMIT_MSGQUEUE fails the check, and an ordinary user is told what is hidden",
  async () => {
    const spend =
      'i = 0\nwhile rt.mq_open(b"/q%d" % i, os.O_CREAT, 0o600, None) >= 0: i += 1\nout(i)';
    const asSpender = (command) =>
      asUser(7009, ['prlimit', '--msgqueue=409600:819200', ...command]);
    const count = Number(output(run(asSpender(python(spend)))));
    await holder('out()', asSpender);
    expect(json('limits')).toContainEqual(
      expect.objectContaining({ name: 'RLIMIT_MSGQUEUE:7009', used: count * 82880, limit: 409600 }),
    );
    expect(ipckit('limits --check 80')).toMatchObject(failure(5, 'RLIMIT_MSGQUEUE:7009'));
    expect(ok('limits --format prometheus')).toMatch(
      /ratio\{limit="RLIMIT_MSGQUEUE:fullest".* 0\.809/,
    );
    const asRoot = (command) => ['prlimit', '--msgqueue=409600:819200', ...command];
    const found = findings('', asRoot);
    expect(found).toMatchObject([{ check: 'limit' }]);
    expect(paste(found[0].fix, asRoot)).toEqual([
      expect.stringMatching(/^-soft .*-q\) 409600$/),
      expect.stringMatching(/^\+soft .*-q\) 819200$/),
    ]);
    expect(run(asNobody([IPCKIT, 'doctor']))).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/Not checked: other users' processes.*\n$/),
      stderr: saying('may be missing'),
    });
  },
);
