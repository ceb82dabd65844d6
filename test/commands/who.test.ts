import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ipckit, json, ok } from '../support/in-process';
import { needing } from '../support/needs';
import {
  asUser,
  blocked,
  failure,
  holder,
  IPCKIT,
  lines,
  mount,
  NOBODY,
  output,
  peer,
  python,
  run,
  scratch,
  start,
  startIpckit,
  until,
} from '../support/run';

const holds = (line = '') => json(`who ${line}`).map(({ ref, pid, how }) => [ref, pid, how]);

test('every way of holding an object is seen', async () => {
  const { pid } = await holder(
    'attach(shmget()); attach(0); map_only("/mapped"); shm_open("/open"); mq_open("/q"); sem_open("/s"); out()',
  );
  expect(holds()).toEqual([
    ['msg:/q', pid, 'open'],
    ['sem:/s', pid, 'mapped'],
    ['shm:0', pid, 'attached'],
    ['shm:/mapped', pid, 'mapped'],
    ['shm:/open', pid, 'open'],
  ]);
  expect(json('who shm:0')).toMatchObject([
    { user: 'root', command: expect.stringContaining('python') },
  ]);
  expect(lines(ok('who'))).toHaveLength(6);
});

test('a thread that is stuck is named by who and stat', async () => {
  const { pid } = await holder(`
msgget(); msgget(); semget(0, 2); empty, full, lock = mq_open('/empty'), mq_open('/full'), sem_open('/s')
for wait in (lambda: receive(0), lambda: [send(1, bytes(8000)) for _ in range(9)], lambda: semop(0, 1, -1),
    lambda: mq_receive(empty), lambda: [mq_send(full, b'') for _ in range(99)], lambda: libc.sem_wait(lock)):
    in_thread(wait)
out()`);
  await until(() => holds().filter(([, , how]) => how.endsWith('ing')).length === 6);
  expect(holds()).toEqual([
    ['msg:0', pid, 'receiving'],
    ['msg:1', pid, 'sending'],
    ['msg:/empty', pid, 'receiving'],
    ['msg:/full', pid, 'sending'],
    ['sem:0', pid, 'waiting'],
    ['sem:/s', pid, 'waiting'],
  ]);
  expect(json('stat sem:0')).toMatchObject([
    {
      state: 'in-use',
      processes: [{ pid, how: 'waiting' }],
      semaphores: [
        { num: 0, ncount: 0 },
        { num: 1, ncount: 1 },
      ],
    },
  ]);
  expect(ok('stat msg:0')).toMatch(new RegExp(`state: +in-use[^]*\\b${pid} +root +receiving`));
});

test('a stopped waiter is still a waiter', async () => {
  peer('msgget()');
  const job = startIpckit('msg recv 0');
  await blocked(job);
  job.kill('SIGSTOP');
  await until(() => output(run(['ps', '-o', 'stat=', job.pid])).startsWith('T'));
  expect(holds()).toEqual([['msg:0', job.pid, 'receiving']]);
});

needing('gcc')('a process whose first thread has exited is not taken for a zombie', async () => {
  const program = `${scratch()}/program`;
  writeFileSync(
    `${program}.c`,
    `#include <pthread.h>\n#include <sys/shm.h>\n#include <unistd.h>
    void *stay(void *arg) { for (;;) pause(); return arg; }
    int main(void) { pthread_t t; shmget(0, 1, 0600); shmat(shmget(0, 1, 0600), 0, 0); pthread_create(&t, 0, stay, 0); pthread_exit(0); }`,
  );
  output(run(['gcc', '-pthread', '-o', program, `${program}.c`]));
  const { pid } = start([program]);
  await until(() => output(run(['ps', '-o', 'stat=', pid])).startsWith('Z'));
  expect(holds()).toEqual([['shm:1', pid, 'attached']]);
  expect(json('stat shm:0')[0].state).toBe('in-use');
});

test('100 marked segments are one row of --by-process', async () => {
  const { pid } = await holder(
    'for _ in range(100): id = shmget(0, 1000); attach(id); ctl("shm", id, RMID)\nout()',
  );
  expect(json('who --by-process')).toMatchObject([{ pid, count: 100, bytes: 100_000 }]);
  expect(lines(ok('who --by-process --no-headings --bytes'))).toEqual([
    expect.stringMatching(/ 100 +100000 /),
  ]);
});

test('the same id in another namespace is another object', async () => {
  peer('shmget(); msgget()');
  const other = await holder('attach(shmget()); msgget(); out(); receive(0)', (command) => [
    'unshare',
    '--ipc',
    ...command,
  ]);
  await blocked(other);
  expect(holds()).toEqual([]);
});

test('stat has every field that the kernel keeps', () => {
  const pid = peer(
    'ct.memset(attach(shmget(5, 9000)), 1, 1); ctl("shm", 0, SHM_LOCK); send(msgget(), b"x"); sem_open("/s", 3); mq_open("/q"); out(os.getpid())',
  );
  const result = ipckit('stat --json shm:0x5 msg:9 msg:0 sem:/s msg:/q');
  expect(result).toMatchObject(failure(4, 'msg:9'));
  expect(JSON.parse(result.stdout)).toMatchObject([
    {
      ref: 'shm:0',
      cuid: 0,
      creatorPid: pid,
      lastPid: pid,
      resident: 4096,
      swapped: 0,
      status: 'locked',
      state: 'orphaned',
      processes: [],
    },
    { ref: 'msg:0', sendPid: pid, maxBytes: 16384, lastReceived: null, semaphores: null },
    { ref: 'sem:/s', semaphores: [{ num: 0, value: 3, pid: null }] },
    { ref: 'msg:/q', maxMessages: 10, messageSize: 8192 },
  ]);
});

needing('other users')('processes that cannot be seen are owned up to, once', async () => {
  await holder('attach(shmget()); attach(shmget()); out()');
  const asNobody = () => run(asUser(NOBODY, [IPCKIT, 'who', '--json', 'shm:0', 'shm:1']));
  expect(asNobody()).toMatchObject({ ...failure(0, 'may be missing', 'denied'), stdout: '[]\n' });
  mount('proc', '/proc', 'hidepid=2');
  expect(asNobody()).toMatchObject(failure(0, 'hidepid'));
});

test('attachments from outside our PID namespace are owned up to', async () => {
  await holder('attach(shmget()); out()');
  expect(run(['unshare', '--pid', '--fork', '--mount-proc', IPCKIT, 'who'])).toMatchObject(
    failure(0, 'cannot see', 'shm:0'),
  );
});

test("a carriage return in a process's name cannot fake its user", async () => {
  await holder('libc.prctl(15, b"\\rUid: 77 77", 0, 0, 0); attach(shmget()); out()');
  expect(json('who')).toMatchObject([{ uid: 0 }]);
});

needing('other users')('a process that is ending is not reported as hidden', () => {
  // On some kernels its files in /proc pass to the host's root. The first process of a PID
  // namespace stays in that state until the others there have been reaped.
  const script = `
import subprocess
shm_open('/a')
if not os.fork():
    check(libc.unshare(0x20000000))
    first = os.fork()
    if not first: stay()
    if not os.fork(): stay()
    os.kill(first, 9)
    while open(f'/proc/{first}/cmdline').read(): time.sleep(0.01)
    open('/dev/shm/staged', 'w').close()
    stay()
while not os.path.exists('/dev/shm/staged'): time.sleep(0.01)
subprocess.run(['${IPCKIT}', 'who', 'shm:/a'])`;
  const alone = ['unshare', '--user', '--map-root-user', '--pid', '--fork', '--mount-proc'];
  expect(run(asUser(NOBODY, [...alone, ...python(script)]))).toMatchObject({
    status: 0,
    stderr: '',
  });
});

test('it takes back the label that it gives a removed file', async () => {
  const { pid } = await holder('f = shm_open("/a b"); os.unlink("/dev/shm/a b"); out()');
  const [{ ref }] = json('who');
  expect(json(`who ${ref}`)).toMatchObject([{ ref: 'unlinked:/a%20b', pid }]);
  const [{ name: path }] = json('shm usage').filter(({ source }) => source === 'unlinked');
  expect(json(['who', path])).toMatchObject([{ ref, pid }]);
  for (const missing of ['shm:/a%20b', '/dev/shm/other'])
    expect(ipckit(['who', missing]).status).toBe(4);
  peer('shm_open("/a b")');
  for (const command of ['stat', 'rm', 'rm -f', 'shm cat'])
    expect(ipckit(`${command} ${ref}`)).toMatchObject(failure(2, 'removed already', 'ipckit who'));
  expect(json('ls')).toMatchObject([{ ref: 'shm:/a%20b' }]);
});
