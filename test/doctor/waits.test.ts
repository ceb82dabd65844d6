// Processes that hang on semaphores and mutexes, and their healthy twins.
import { mkdirSync, readdirSync, rmdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseFutexLock, parseReadWriteLock } from '../../src/processes/futex-locks';
import { needing } from '../support/needs';
import {
  asUser,
  blocked,
  compiled,
  holder,
  IPCKIT,
  json,
  NOBODY,
  ok,
  onTerminal,
  peer,
  read,
  ready,
  scratch,
  start,
  startIpckit,
  until,
} from '../support/run';
import { expectHealthy, findings, harmless, look, outline } from './support';

const expectOnlyBlocked = async () =>
  expect(new Set(await outline())).toEqual(new Set(['note blocked']));

/** Waits until so many threads of the job and of its children sleep on a lock. */
function asleep({ pid }, count, where = /futex|sem/) {
  const pids = () => [pid, ...read(`/proc/${pid}/task/${pid}/children`).split(' ').filter(Boolean)];
  const channels = (each) =>
    readdirSync(`/proc/${each}/task`).map((tid) => read(`/proc/${each}/task/${tid}/wchan`));
  return until(
    () =>
      pids()
        .flatMap(channels)
        .filter((name) => where.test(name)).length >= count,
  );
}

async function halt(job) {
  job.kill('SIGSTOP');
  await until(() => /\) T /.test(read(`/proc/${job.pid}/stat`)));
}

async function end(job) {
  job.kill();
  await job.exited;
}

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
  await expectOnlyBlocked();
  expect(json('who')[0]).toMatchObject({ type: null, operations: [{ num: 1, delta: -1 }] });
  await go(jobs[2]);
  const [finding, ...others] = harmless(findings());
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
  await expectOnlyBlocked();
  await second();
  expect(await look()).toMatchObject([
    { check: 'deadlock', refs: ['sem:0', 'sem:1'], message: expect.stringContaining('descendant') },
  ]);
});

test('deadlock: a run inside a run of the same lock', async () => {
  peer('semop(semget(), 0, 1)');
  const go = await nestedRun(0, 0);
  await go();
  expect(await look()).toMatchObject([{ check: 'deadlock', refs: ['sem:0'] }]);
});

test('deadlock: not while the run works on beside a waiter in the background', async () => {
  peer('semop(semget(), 0, 1)');
  startIpckit(['sem', 'run', '0', '--', 'sh', '-c', `${IPCKIT} sem run 0 -- true & sleep 20`]);
  await until(() => json('sem get 0')[0].ncount > 0);
  await expectOnlyBlocked();
});

test('deadlock: not while a busy run holds another slot', async () => {
  peer('semop(semget(), 0, 2)');
  await nestedRun(0, 0);
  const go = await nestedRun(0, 0);
  await go();
  await expectOnlyBlocked();
});

test('a busy lock and an idle consumer are neither a deadlock nor a dead holder', async () => {
  await holder(`semop(semget(), 0, 1); semop(semget(), 0, 1)
for _ in range(3):
    if not os.fork():
        while True:
            if not os.fork(): semop(0, 0, -1, UNDO); time.sleep(0.01); os._exit(0)
            os.wait()
out(); semop(1, 0, -1); semop(1, 0, -1)`);
  expect(
    findings().filter(({ check, severity }) => check !== 'blocked' || severity !== 'note'),
  ).toEqual([]);
});

test('dead-holder: only once the taker is gone', async () => {
  const taker = await holder('semop(semop(semget(), 0, 1), 0, -1); out()');
  const waiter = await holder('out(); semop(0, 0, -1)');
  await blocked(waiter);
  await expectOnlyBlocked();
  await end(taker);
  expect(await look()).toMatchObject([
    {
      check: 'dead-holder',
      severity: 'note',
      refs: ['sem:0'],
      pids: [waiter.pid],
      message: expect.stringContaining(`PID ${taker.pid}`),
    },
  ]);
  // Until then it may as well be a counter of work, whose last consumer has just ended.
  expect(await outline(600)).toEqual(['warning dead-holder']);
  await blocked(await holder('out(); semop(0, 0, -1, UNDO)'));
  expect(await outline()).toEqual(['warning dead-holder']);
});

test('a process that waits for its own System V lock', async () => {
  const consumer = await holder('semop(semop(semget(), 0, 1), 0, -1); out(); semop(0, 0, -1)');
  await blocked(consumer);
  expect([await outline(), await outline(600)]).toEqual([['note blocked'], ['warning blocked']]);
  const job = await holder(
    'semop(semop(semget(), 0, 1), 0, -1, UNDO); out(); semop(1, 0, -1, UNDO)',
  );
  await blocked(job);
  expect((await look())[0]).toMatchObject({ check: 'deadlock', refs: ['sem:1'], pids: [job.pid] });
});

test.each([
  ['System V locks', 'semop(0, n, -1, UNDO)', 'error deadlock'],
  ['System V semaphores', 'semop(0, n, -1)', 'warning blocked'],
  ['named semaphores', 'libc.sem_wait(sem_open(f"/s{n}", 1))', 'warning blocked'],
])('two threads that each wait for the other, on %s', async (_, take, expected) => {
  const job = await holder(`semop(semop(semget(0, 2), 0, 1), 1, 1); both = threading.Barrier(3)
def take(n): ${take}
def work(n): take(n); both.wait(); take(1 - n)
for n in 0, 1: in_thread(lambda n=n: work(n))
both.wait(); out(); input(); threading.Event().wait()`);
  // The main thread could still end the wait.
  await until(
    async () =>
      (await look())
        .map(({ message }) => message)
        .join()
        .match(/ waits for /g)?.length === 2,
  );
  await expectOnlyBlocked();
  expect((await look())[0].message).toContain(`another thread of PID ${job.pid}`);
  job.child.stdin.write('\n');
  await asleep(job, 3);
  expect(await outline()).toEqual([expected]);
});

test('a named semaphore: who could wake its waiter, until nobody can', async () => {
  const taker = await holder('libc.sem_wait(sem_open("/lock", 1)); out()');
  await expectHealthy();
  const waiter = await holder('s = sem_open("/lock"); out(); libc.sem_wait(s)');
  await asleep(waiter, 1);
  expect(harmless(await look())).toMatchObject([
    {
      check: 'blocked',
      severity: 'note',
      refs: ['sem:/lock'],
      pids: [waiter.pid],
      message: expect.stringContaining(`ended by PID ${taker.pid} `),
    },
  ]);
  await halt(taker);
  expect(await look()).toMatchObject([{ check: 'stopped', pids: [taker.pid, waiter.pid] }]);
  await end(taker);
  expect(await outline()).toEqual(['warning blocked']);
  // A wait that has ended by the second look is not reported.
  expect(await outline(0, () => ok('sem post /lock'))).toEqual([]);
});

test('a timed wait that is tried again and again is shown, unless it could be an idle listener', async () => {
  const job = await holder(`s = sem_open("/lock"); out()
while True: libc.sem_timedwait(s, (ct.c_long * 2)(int(time.time()) + 600, 0))`);
  await asleep(job, 1);
  const again = async () => (
    ok('sem post /lock'),
    await until(() => ok('sem get /lock') === '0'),
    asleep(job, 1)
  );
  expect(await outline(0, again)).toEqual(['note blocked']);
  await holder('sem_open("/lock"); out()');
  expect(await outline(0, again)).toEqual([]);
});

needing('other users')('a waiter that an ordinary user cannot see is counted', async () => {
  peer('semop(semop(semget(0, 1, 0o644), 0, 1), 0, -1)');
  await blocked(await holder('out(); semop(0, 0, -1)'));
  const asNobody = (command) => asUser(NOBODY, command);
  expect(harmless(findings('', asNobody), asNobody)).toMatchObject([
    {
      check: 'blocked',
      severity: 'note',
      message: expect.stringMatching(/^1 process .* waits for sem:0.*is gone/),
    },
  ]);
});

test("the removed semaphore of Python's Lock, whose holder has died, under a parent that joins", async () => {
  const job = await holder(`import multiprocessing
context = multiprocessing.get_context("fork"); lock = context.Lock()
for last in False, True:
    child = context.Process(target=lock.acquire); child.start()
    if last: out(child.pid)
    child.join()`);
  await asleep(job, 2, /futex|do_wait/);
  expect(harmless(await look())).toMatchObject([
    {
      check: 'blocked',
      severity: 'warning',
      pids: [job.value],
      message: expect.stringContaining('/dev/shm/sem.'),
    },
  ]);
});

/**
 * Its first argument says where the locks are. In the second, `i` sets them up, a digit locks a
 * mutex, `R` and `W` take the read-write lock, `b` waits at a barrier for two, and `r` reads a line.
 */
const MUTEXES = `int main(int count, char **words) {
  int isSysv = words[1][0] == 's', flags = O_CREAT | O_RDWR;
  int fd = isSysv ? -1 : words[1][0] == '/' ? open(words[1], flags, 0600) : shm_open("/ctl", flags, 0600);
  ftruncate(fd, 8192);
  char *start = isSysv ? shmat(shmget(7, 4096, IPC_CREAT | 0600), 0, 0) : mmap(0, 4096, 3, MAP_SHARED, fd, 4096);
  pthread_mutex_t *all = (void *)start; pthread_rwlock_t *rw = (void *)(start + 256); pthread_barrier_t *gate = (void *)(start + 512);
  pthread_mutexattr_t shared; pthread_mutexattr_init(&shared); pthread_mutexattr_setpshared(&shared, 1);
  pthread_rwlockattr_t rwShared; pthread_rwlockattr_init(&rwShared); pthread_rwlockattr_setpshared(&rwShared, 1);
  pthread_barrierattr_t gateShared; pthread_barrierattr_init(&gateShared); pthread_barrierattr_setpshared(&gateShared, 1);
  for (char *step = words[2]; *step; step++)
    if (*step == 'i') {
      for (int n = 0; n < 2; n++) pthread_mutex_init(all + n, &shared);
      pthread_rwlock_init(rw, &rwShared); pthread_barrier_init(gate, &gateShared, 2);
    }
    else if (*step == 'r') write(1, "\\n", 1), getchar();
    else if (*step == 'R') pthread_rwlock_rdlock(rw);
    else if (*step == 'W') pthread_rwlock_wrlock(rw);
    else if (*step == 'b') pthread_barrier_wait(gate);
    else pthread_mutex_lock(all + *step - '0');
}`;

for (const [place, mutex] of [
  ['posix', 'byte 4096 of shm:/ctl'],
  ['sysv', 'byte 0 of shm:0'],
]) {
  needing('gcc')(
    `process-shared mutexes in a ${place} segment: busy, in a cycle, and with a dead owner`,
    async () => {
      const app = compiled('app', MUTEXES, '-pthread');
      const owner = await ready([app, place, 'i0r1']);
      const waiter = start([app, place, '10']);
      await asleep(waiter, 1);
      const waits = `PID ${waiter.pid} (app) waits for the mutex at ${mutex}`;
      expect(await look()).toMatchObject([
        { severity: 'note', message: `${waits}. The owner is PID ${owner.pid} (app).` },
      ]);
      owner.child.stdin.write('\n');
      await asleep(owner, 1);
      expect(await look()).toMatchObject([
        {
          check: 'deadlock',
          message: expect.stringContaining(`${waits}, which PID ${owner.pid} (app) holds`),
        },
      ]);
      await end(owner);
      expect(harmless(await look())).toMatchObject([
        {
          check: 'dead-holder',
          severity: 'error',
          pids: [waiter.pid],
          message: expect.stringContaining(`thread ${owner.pid}, is gone`),
        },
      ]);
    },
  );
}

needing('gcc')('a mutex in an ordinary file', async () => {
  const [app, file] = [compiled('app', MUTEXES, '-pthread'), `${scratch()}/locks`];
  const owner = await ready([app, file, 'i0r']);
  await asleep(start([app, file, '0']), 1);
  expect(await look()).toMatchObject([
    {
      severity: 'note',
      refs: [],
      message: expect.stringContaining(`of the file ${file}. The owner is PID ${owner.pid} `),
    },
  ]);
  await end(owner);
  expect(harmless(await look())).toMatchObject([{ check: 'dead-holder', severity: 'error' }]);
});

for (const [held, wanted, expected] of [
  ['W', 'R', 'error dead-holder'],
  ['W', 'W', 'error dead-holder'],
  ['R', 'W', 'warning blocked'],
]) {
  needing('gcc')(
    `a read-write lock that a dead process took with ${held}, and another wants with ${wanted}`,
    async () => {
      const app = compiled('app', MUTEXES, '-pthread');
      const owner = await ready([app, 'sysv', `i${held}r`]);
      await asleep(start([app, 'sysv', wanted]), 1);
      expect(await look()).toMatchObject([
        {
          severity: 'note',
          message: expect.stringMatching(
            `the read-write lock at byte 256 of shm:0.*PID ${owner.pid} `,
          ),
        },
      ]);
      await end(owner);
      expect(await outline()).toEqual([expected]);
    },
  );
}

needing('gcc')(
  'a wait at a barrier is shown once nobody can end it, and is grave if it holds a mutex up',
  async () => {
    const app = compiled('app', MUTEXES, '-pthread');
    const partner = await ready([app, 'posix', 'ir']);
    await asleep(start([app, 'posix', '0b']), 1);
    await expectHealthy();
    await halt(partner);
    expect(await outline()).toEqual(['warning stopped']);
    await end(partner);
    expect(await look()).toMatchObject([
      { check: 'blocked', severity: 'note', message: expect.stringContaining('a wake-up at byte') },
    ]);
    await asleep(start([app, 'posix', '0']), 1);
    expect(await outline()).toEqual(['warning blocked']);
  },
);

needing('gcc')('a mutex that is locked twice, by a thread in another PID namespace', async () => {
  const job = start([
    'unshare',
    '--pid',
    '--fork',
    compiled('app', MUTEXES, '-pthread'),
    'posix',
    'i00',
  ]);
  await asleep(job, 1);
  expect(await look()).toMatchObject([
    { check: 'deadlock', message: expect.stringContaining('which it holds itself') },
  ]);
});

test.each([
  ['a semaphore', [0, 1, 128, 0, 0], { kind: 'semaphore' }],
  ['a mutex', [2, 0, 77, 1, 128], { kind: 'mutex', owner: 77 }],
  ['a mutex of a 32-bit program', [2, 1, 77, 129, 1], { kind: 'mutex', owner: 77 }],
  ['a robust mutex', [77 | (1 << 31), 1, 77, 1, 144], { kind: 'mutex', owner: 77 }],
  ['a condition variable', [0, 0, 2, 0, 9], undefined],
  ['too little memory', [2], undefined],
])('the words of %s', (_, words, lock) => expect(parseFutexLock(words)).toEqual(lock));

test.each([
  ['a written lock', [3, 0, 3, 1, 0, 0, 77, 1], { kind: 'read-write lock', owner: 77 }],
  ['a lock that is being read', [10, 0, 2, 1, 0, 0, 0, 1], { kind: 'read-write lock' }],
  ['a lock of one process', [3, 0, 3, 1, 0, 0, 77, 0], undefined],
  ['zeros', Array(8).fill(0), undefined],
])('the words of %s', (_, words, lock) => expect(parseReadWriteLock(words)).toEqual(lock));

test('stopped: the taker of a lock, but not a waiter', async () => {
  const taker = await holder('semop(semop(semget(), 0, 1), 0, -1); out()');
  const waiter = await holder('out(); semop(0, 0, -1)');
  await blocked(waiter);
  expect(onTerminal(`${IPCKIT} who`, { columns: 160 }).stdout).toContain(
    'waiting to take 1 from semaphore 0',
  );
  await halt(taker);
  expect(harmless(await look())).toMatchObject([
    { check: 'stopped', severity: 'warning', refs: ['sem:0'], pids: [taker.pid, waiter.pid] },
  ]);
  await halt(waiter);
  await expectHealthy();
});

test.each([
  ['System V', 'q = msgget(); receive(send(q, b"x")); out(); receive(q)', 'send(0, bytes(8192))'],
  ['POSIX', 'q = mq_open("/q"); out(); mq_receive(q)', 'mq_send(mq_open("/q", os.O_WRONLY), b"x")'],
])('stopped: the receiver of a %s queue, once messages wait for it', async (_, receive, send) => {
  const receiver = await holder(receive);
  await blocked(receiver);
  await halt(receiver);
  await expectHealthy();
  expect(onTerminal(`${IPCKIT} who`, { columns: 160 }).stdout).toContain(
    'waiting for a message, but stopped',
  );
  const sender = await holder(`out()\nwhile True: ${send}`);
  await blocked(sender);
  expect((await look()).find(({ check }) => check === 'stopped')).toMatchObject({
    pids: [receiver.pid, sender.pid],
    message: expect.stringContaining(`kill -CONT ${receiver.pid}`),
  });
});

needing('other users')('stopped: a holder whose cgroup is frozen', async () => {
  const [, unified] = /^\S+ (\S+) cgroup2 /m.exec(read('/proc/mounts'));
  const cgroup = `${unified}${/^0::(.*)/m.exec(read('/proc/self/cgroup'))[1]}/ipckit-test-${crypto.randomUUID()}`;
  const taker = await holder('semop(semop(semget(), 0, 1), 0, -1); out()');
  await blocked(await holder('out(); semop(0, 0, -1)'));
  mkdirSync(cgroup);
  try {
    writeFileSync(`${cgroup}/cgroup.procs`, String(taker.pid));
    writeFileSync(`${cgroup}/cgroup.freeze`, '1');
    await until(() => read(`${cgroup}/cgroup.events`).includes('frozen 1'));
    expect(await look()).toMatchObject([
      { check: 'stopped', message: expect.stringContaining('is frozen') },
    ]);
  } finally {
    await end(taker);
    rmdirSync(cgroup);
  }
});
