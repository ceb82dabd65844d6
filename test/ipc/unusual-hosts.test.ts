// Objects that go, outputs that fail late, and hosts that lack something.
import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import {
  bash,
  blocked,
  compiled,
  failure,
  holder,
  ipckit,
  json,
  mount,
  ok,
  output,
  peer,
  python,
  read,
  run,
  scratch,
  start,
  startIpckit,
  sysctl,
  until,
} from '../support/run';

test('a message is not put back on a POSIX queue that was removed', async () => {
  const TMPDIR = scratch();
  peer('mq_send(mq_open("/q"), b"x" * 8000)');
  // The pipe takes half of the message. Then the queue goes, and then the reader.
  const code = `
import fcntl, select, subprocess
reader, writer = os.pipe()
fcntl.fcntl(reader, 1031, 4096)
job = subprocess.Popen(['ipckit', 'msg', 'recv', '/q'], stdout=writer)
select.select([reader], [], [])
rt.mq_unlink(b'/q'); os.close(reader); sys.exit(job.wait())`;
  const { status, stderr } = run(python(code), { env: { TMPDIR } });
  expect([status, read(/saved in (\S+)/.exec(stderr)[1])]).toEqual([1, 'x'.repeat(8000)]);
});

test.each([['msg send /q'], ['msg send /q --lines'], ['shm write /q']])(
  '%s fails if the object goes while it reads stdin',
  async (line) => {
    peer('mq_open("/q"); shm_open("/q")');
    const job = startIpckit(line);
    await until(() => json('who').length > 0);
    ok('rm msg:/q shm:/q');
    job.child.stdin.end('x\n');
    expect(await job.done).toMatchObject(failure(4, 'has been removed'));
  },
);

needing('strace')(
  'a write error that comes only at close fails the command, and messages go back',
  () => {
    peer('send(send(msgget(), b"a"), b"b")');
    const failing = (line) =>
      bash(
        `: > out; strace -f -o /dev/null -P "$PWD/out" -e trace=close -e inject=close:error=EDQUOT ipckit ${line} > out`,
        { cwd: scratch() },
      );
    for (const line of ['msg recv 0 --all', 'ls', 'snapshot', 'ipcs'])
      expect(failing(line), line).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(/write error.*(quota|EDQUOT|122)/i),
      });
    expect(peer('out(queued(0))')).toEqual([
      [1, 'a'],
      [1, 'b'],
    ]);
  },
);

test.each(['msg send 0', 'msg send 0 --lines', 'shm write 0', 'rm -'])(
  '%s refuses a closed stdin',
  (line) => {
    peer('msgget(); shmget()');
    expect(bash(`ipckit ${line} <&-`)).toMatchObject(
      failure(line === 'rm -' ? 2 : 1, 'stdin is closed'),
    );
    expect(peer('out(queued(0))')).toEqual([]);
  },
);

test('without /proc/sys, a guard fails closed and the rest works', async () => {
  sysctl('kernel.shm_rmid_forced', 1);
  await holder('shmget(); out()');
  mount('proc', '/proc', 'subset=pid');
  expect(ipckit('shm cat 0')).toMatchObject(failure(1, 'shm_rmid_forced', 'cannot be read'));
  for (const line of [
    'stat shm:0',
    'msg create /a',
    'msg create /b --max-messages 2',
    'msg create',
    'msg send 0 x',
    'msg peek 0',
    'sem create --value 1',
    'limits',
    'ipcs -l',
    'run -- true',
  ])
    ok(line);
  ok('clean --yes --since -', { input: ok('snapshot') });
});

test('a semaphore can be made on ramfs', () => {
  mount('ramfs', '/dev/shm');
  ok('sem create /s --value 3');
  expect(peer('out(sem_value("/s"))')).toBe(3);
});

test('sem set takes ranges', () => {
  peer('semget(0, 5)');
  ok('sem set 0 0-2=2 4=7');
  expect(ipckit('sem set 0 0-2=1 2=3')).toMatchObject(failure(2, 'twice'));
  expect(ipckit('sem set 0 3-5=1')).toMatchObject(failure(2, 'no semaphore 5'));
  expect(peer('out(values(0, 5))')).toEqual([2, 2, 2, 0, 7]);
});

needing('gcc')('--ns works for a process whose first thread has ended', async () => {
  const code =
    'void *f(void *a) { msgrcv(0, &a, 0, 0, 0); } int main() { pthread_t t; msgget(0x42, 01600); pthread_create(&t, 0, f, 0); pthread_exit(0); }';
  const job = start(['unshare', '--ipc', compiled('zombie', code, '-pthread')]);
  await blocked(job);
  await until(() => /State:\tZ/.test(read(`/proc/${job.pid}/status`)));
  expect(ok(`--ns ${job.pid} ls --sysv -q`)).toBe('msg:0');
  expect(json('namespaces')).toContainEqual(expect.objectContaining({ pid: job.pid, msg: 1 }));
});

test('--isolate carries the limits over, and a large environment fits', () => {
  sysctl('kernel.msgmax', 65536);
  sysctl('fs.mqueue.msg_max', 100);
  expect(ok('run --isolate -- cat /proc/sys/kernel/msgmax /proc/sys/fs/mqueue/msg_max')).toBe(
    '65536\n100',
  );
  const env = Object.fromEntries(
    Array.from({ length: 12 }, (_, i) => [`BIG${i}`, String(i).padEnd(120_000, 'x')]),
  );
  output(bash('cmp <(env | grep ^BIG) <(ipckit run -- env | grep ^BIG)', { env }));
});
