// Each check on a staged fault, and on its healthy twin.
import { mkdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import {
  asUser,
  bash,
  blocked,
  compiled,
  contained,
  failure,
  holder,
  IPCKIT,
  ipckit,
  json,
  mount,
  NOBODY,
  ok,
  output,
  peer,
  python,
  run,
  startIpckit,
  sysctl,
  until,
} from '../support/run';

const findings = (line = '', options = {}) =>
  JSON.parse(ipckit(`${line} doctor --json`, options).stdout);
const only = (check) => findings().filter((finding) => finding.check === check);
const expectHealthy = () =>
  expect(ipckit('doctor')).toEqual({ status: 0, stdout: 'No problems found.\n', stderr: '' });
const waitFor = (type) =>
  `libc.msgrcv(0, ct.create_string_buffer(16), ct.c_long(8), ct.c_long(${type}), 0)`;

test('limit: names the user, and its fix raises the limit', () => {
  sysctl('kernel.sem', '250 32000 32 5');
  peer('for _ in range(3): semget()');
  expectHealthy();
  peer('semget()');
  const [finding] = findings();
  expect(finding).toEqual({
    check: 'limit',
    severity: 'warning',
    refs: [],
    pids: [],
    message: expect.stringMatching(/semmni.*80%.*root/),
    fix: "sysctl -w kernel.sem='250 32000 32 10'",
  });
  expect([ipckit('doctor').status, ipckit('doctor --skip limit').status]).toEqual([5, 0]);
  expect(ipckit('doctor --skip nope')).toMatchObject(failure(2, 'shm-full'));
  output(bash(finding.fix));
  expectHealthy();
});

test('shm-full and lingering: blame the holder of a removed file', async () => {
  mount('tmpfs', '/dev/shm', 'size=8M');
  const { pid } = await holder(
    'f = shm_open("/gone", 0); os.write(f, bytes(1 << 20)); os.unlink("/dev/shm/gone"); out()',
  );
  expect(findings()).toMatchObject([{ check: 'lingering', severity: 'note', pids: [pid] }]);
  expect(ipckit('doctor').status).toBe(0);
  writeFileSync(`/proc/${pid}/fd/3`, Buffer.alloc(7 << 20));
  peer('os.write(shm_open("/small"), b"x")');
  expect(findings()).toMatchObject([
    {
      check: 'shm-full',
      pids: [pid],
      refs: [],
      message: expect.stringContaining('7M in /dev/shm/gone'),
    },
    { check: 'lingering', severity: 'warning' },
  ]);
});

test('shm-overcommitted, and the warning of create and set', () => {
  mount('tmpfs', '/dev/shm', 'size=64M');
  expect(ipckit('shm create /big --size 60M').stderr).toBe('');
  expectHealthy();
  expect(ipckit('set shm:/big --size 1G')).toMatchObject(failure(0, 'SIGBUS', '64M free'));
  expect(ipckit('shm create /other --size 1G')).toMatchObject({
    ...failure(0, 'SIGBUS'),
    stdout: 'shm:/other\n',
  });
  expect(findings()).toMatchObject([
    { check: 'shm-overcommitted', refs: ['shm:/big', 'shm:/other'] },
  ]);
});

test('queue-full, in both families', async () => {
  await holder(
    'q = mq_open("/q"); [mq_send(q, b"x") for _ in range(9)]; receive(send(send(msgget(), b"x"), bytes(5000))); out()',
  );
  expectHealthy();
  const sender = await holder(
    'mq_send(mq_open("/q"), b"x"); out(); [send(0, bytes(5000)) for _ in range(3)]',
  );
  await blocked(sender);
  expect(findings()).toMatchObject([
    { check: 'queue-full', refs: ['msg:0'], pids: [sender.pid] },
    { check: 'queue-full', refs: ['msg:/q'], pids: [] },
  ]);
});

test('queue-unread: only once the receiver is gone', async () => {
  const receiver = await holder(
    'receive(send(send(msgget(), b"a"), b"b")); mq_send(mq_open("/q"), b"x"); out()',
  );
  expectHealthy();
  receiver.kill();
  await receiver.exited;
  expect(findings()).toMatchObject([
    { check: 'queue-unread', severity: 'warning', refs: ['msg:0'], pids: [receiver.pid] },
    { check: 'queue-unread', refs: ['msg:/q'] },
  ]);
});

test('queue-unread: a holder that can only write is no reader', async () => {
  const writer = await holder('mq_send(mq_open("/q", os.O_WRONLY | os.O_CREAT), b"x"); out()');
  expect(findings()).toMatchObject([
    { check: 'queue-unread', refs: ['msg:/q'], pids: [writer.pid] },
  ]);
  await holder('mq_open("/q", os.O_RDONLY); mq_open("/q", os.O_WRONLY); out()');
  expectHealthy();
});

test('queue-mismatch: an idle receiver is fine until the queue fills with other types', async () => {
  const receiver = await holder(`msgget(); out(); ${waitFor(7777)}`);
  await blocked(receiver);
  expectHealthy();
  expect(json('who')).toMatchObject([{ type: 7777, operations: null }]);
  peer('send(0, bytes(8192))');
  expect(findings()).toMatchObject([{ check: 'queue-mismatch', severity: 'note' }]);
  peer('send(0, bytes(8192))');
  expect(only('queue-mismatch')).toMatchObject([
    { severity: 'error', pids: [receiver.pid], message: expect.stringContaining('type 7777') },
  ]);
});

test('deadlock: a cycle across sets and within one, but not a chain', async () => {
  peer('semop(semop(semget(0, 2), 0, 1), 1, 1); semop(semget(), 0, 1)');
  const locks = ['0, 0', '0, 1', '1, 0'];
  const jobs = [];
  for (const [at, lock] of locks.entries())
    jobs.push(
      await holder(`semop(${lock}, -1); out(); input(); semop(${locks[(at + 1) % 3]}, -1)`),
    );
  const go = (job) => (job.child.stdin.write('\n'), blocked(job));
  await go(jobs[0]);
  await go(jobs[1]);
  expectHealthy();
  expect(json('who')[0]).toMatchObject({ type: null, operations: [{ num: 1, delta: -1 }] });
  await go(jobs[2]);
  const [finding, ...others] = findings();
  expect([finding.check, finding.refs, finding.pids.sort(), others]).toEqual([
    'deadlock',
    ['sem:0', 'sem:1'],
    jobs.map(({ pid }) => pid).sort(),
    [],
  ]);
  expect(finding.message).toMatch(
    new RegExp(
      `likely.*PID ${jobs[0].pid} .*waits for semaphore 1 of sem:0, which PID ${jobs[1].pid} took last`,
    ),
  );
});

/** Holds `outer`, and after a line of input has a child wait for `inner`. */
async function nestedRun(outer, inner) {
  const script = `echo held; read go; ${IPCKIT} sem run ${inner} -- true; true`;
  const job = startIpckit(['sem', 'run', `${outer}`, '--', 'sh', '-c', script]);
  await until(() => job.stdout);
  return async () => {
    job.child.stdin.write('\n');
    await until(() => json(`sem get ${inner}`)[0].ncount > 0);
  };
}

test('deadlock: between nested runs, but not while one of them is busy', async () => {
  peer('semop(semget(), 0, 1); semop(semget(), 0, 1)');
  const [first, second] = [await nestedRun(0, 1), await nestedRun(1, 0)];
  await first();
  expectHealthy();
  await second();
  expect(findings()).toMatchObject([
    { check: 'deadlock', refs: ['sem:0', 'sem:1'], message: expect.stringContaining('descendant') },
  ]);
});

test('deadlock: a run inside a run of the same lock', async () => {
  peer('semop(semget(), 0, 1)');
  const go = await nestedRun(0, 0);
  await go();
  expect(findings()).toMatchObject([{ check: 'deadlock', refs: ['sem:0'] }]);
});

test('deadlock: not while the run works on beside a waiter in the background', async () => {
  peer('semop(semget(), 0, 1)');
  startIpckit(['sem', 'run', '0', '--', 'sh', '-c', `${IPCKIT} sem run 0 -- true & sleep 20`]);
  await until(() => json('sem get 0')[0].ncount > 0);
  expectHealthy();
});

test('deadlock: not while a busy run holds another slot', async () => {
  peer('semop(semget(), 0, 2)');
  await nestedRun(0, 0);
  const go = await nestedRun(0, 0);
  await go();
  expectHealthy();
});

test('a busy lock and an idle consumer are neither a deadlock nor a dead holder', async () => {
  await holder(`semop(semget(), 0, 1); semop(semget(), 0, 1)
for _ in range(3):
    if not os.fork():
        while True:
            if not os.fork(): semop(0, 0, -1, UNDO); time.sleep(0.01); os._exit(0)
            os.wait()
out(); semop(1, 0, -1); semop(1, 0, -1)`);
  for (let round = 0; round < 3; round++) expectHealthy();
});

test('dead-holder: only once the taker is gone', async () => {
  const taker = await holder('semop(semop(semget(), 0, 1), 0, -1); out()');
  const waiter = await holder('out(); semop(0, 0, -1)');
  await blocked(waiter);
  expectHealthy();
  taker.kill();
  await taker.exited;
  expect(findings()).toMatchObject([
    {
      check: 'dead-holder',
      refs: ['sem:0'],
      pids: [waiter.pid],
      message: expect.stringContaining(`PID ${taker.pid}`),
    },
  ]);
});

needing('gcc')('leaks: what has been idle for ten minutes, offered as a dry run', async () => {
  peer('shm_open("/leak")');
  await holder('map_only("/live"); out()');
  expectHealthy();
  // No call can backdate an object, so ipckit's own wall clock is put forward.
  const code =
    '#include <time.h>\nint clock_gettime(clockid_t c, struct timespec *t) { int r = syscall(__NR_clock_gettime, c, t); if (c == 0 || c == 5) t->tv_sec += 700; return r; }\nint gettimeofday(struct timeval *t, void *z) { int r = syscall(__NR_gettimeofday, t, z); t->tv_sec += 700; return r; }';
  const LD_PRELOAD = compiled('later.so', `#include <sys/syscall.h>\n${code}`, '-shared', '-fPIC');
  expect(findings('', { env: { LD_PRELOAD } })).toMatchObject([
    { check: 'leaks', refs: ['shm:/leak'], fix: 'ipckit clean --all-users --dry-run' },
  ]);
});

test('damaged, which sem create --exist-ok refuses too', () => {
  peer('sem_open("/good")');
  expectHealthy();
  writeFileSync('/dev/shm/sem.bad', '');
  expect(findings()).toMatchObject([
    { check: 'damaged', refs: ['sem:/bad'], fix: 'ipckit rm --dry-run sem:/bad' },
  ]);
  expect(ipckit('sem create /bad --exist-ok')).toMatchObject(failure(1, 'no semaphore'));
});

needing('other users')('remove-ipc: not for a user who lingers', () => {
  for (const folder of ['/run', '/var/lib']) mount('tmpfs', folder);
  for (const folder of ['/run/systemd/system', '/var/lib/systemd/linger'])
    mkdirSync(folder, { recursive: true });
  peer('give("sem", semget(), 54321)');
  expect(findings()).toMatchObject([
    { check: 'remove-ipc', refs: ['sem:0'], fix: 'loginctl enable-linger 54321' },
  ]);
  writeFileSync('/var/lib/systemd/linger/54321', '');
  expectHealthy();
});

test('under --ns it looks there, and so does its fix', async () => {
  const { pid } = await holder('open("/dev/shm/sem.bad", "w"); out()', contained);
  expect(findings(`--ns ${pid}`)).toMatchObject([
    { fix: `ipckit --ns ${pid} rm --dry-run sem:/bad` },
  ]);
  expectHealthy();
});

needing('other users')(
  "a user's spent RLIMIT_MSGQUEUE fails the check, and an ordinary user is told what is hidden",
  async () => {
    const spend =
      'i = 0\nwhile rt.mq_open(b"/q%d" % i, os.O_CREAT, 0o600, None) >= 0: i += 1\nout(i)';
    const count = Number(
      output(run(asUser(7009, ['prlimit', '--msgqueue=819200', ...python(spend)]))),
    );
    await holder('out()', (command) => asUser(7009, ['prlimit', '--msgqueue=819200', ...command]));
    expect(json('limits')).toContainEqual(
      expect.objectContaining({ name: 'RLIMIT_MSGQUEUE:7009', used: count * 82880, limit: 819200 }),
    );
    expect(ipckit('limits --check 80')).toMatchObject(failure(5, 'RLIMIT_MSGQUEUE:7009'));
    expect(ok('limits --format prometheus')).toMatch(
      /ratio\{limit="RLIMIT_MSGQUEUE:fullest".* 0\.9/,
    );
    expect(only('limit')).toMatchObject([{ fix: 'ulimit -q 1638400' }]);
    expect(run(asUser(NOBODY, [IPCKIT, 'doctor']))).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('may be missing'),
    });
  },
);
