import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ipckit, json, ok } from '../support/in-process';
import {
  bash,
  blocked,
  failure,
  holder,
  IPCKIT,
  lines,
  output,
  peer,
  python,
  read,
  run,
  scratch,
  startIpckit,
  until,
} from '../support/run';

test('operations are all or nothing', () => {
  peer('s = semget(0, 3); semop(s, 0, 1); semop(s, 2, 1)');
  expect(ipckit('sem op 0 0:-1 1:+2 2:0,nowait')).toMatchObject(failure(3));
  expect(peer('out(values(0, 3))')).toEqual([1, 0, 1]);
  ok('sem op 0 2:-1');
  ok('sem op 0 0:-1 1:+2 2:0,NOWAIT');
  ok('sem op 0 0-2:+1');
  ok('sem op 0 -1,nowait');
  expect(peer('out(values(0, 3))')).toEqual([0, 3, 1]);
});

test('get and set', async () => {
  peer('semget(0, 3)');
  for (const [words, values] of [
    ['7', [7, 7, 7]],
    ['1 2 3', [1, 2, 3]],
    ['4,5,6', [4, 5, 6]],
    ['2=32767 0=0', [0, 5, 32767]],
  ]) {
    ok(`sem set 0 ${words}`);
    expect(peer('out(values(0, 3))')).toEqual(values);
  }
  expect([ok('sem get 0'), ok('sem get 0 1')]).toEqual(['0 5 32767', '5']);
  const waiter = await holder('semop(0, 1, 1); out(); semop(0, 1, 0)');
  await blocked(waiter);
  expect(json('sem get 0 1')).toEqual([
    { num: 1, value: 6, pid: waiter.pid, ncount: 0, zcount: 1 },
  ]);
  expect(ipckit('sem op 0 2:+1')).toMatchObject(failure(1, '32767'));
});

test.each([
  'op 0 65535',
  'op 0 -32768',
  'op 0 65536:+1',
  'op 0 0:+1 2:+1',
  'op 0 1-0:+1',
  'op 0 +1 x',
  'set 0 32768',
  'set 0 -1',
  'set 0 1 2 3',
  'set 0 0=1 2=1',
  'set 0 0=1 5',
  'set 0 0=1 0=2',
  'get 0 2',
  'op /s +2',
  'op /s +1 +1',
  'set /s 1',
  'run /s +1 -- true',
  'run 0 +1',
])('sem %s is bad usage and changes nothing', (line) => {
  peer('semget(0, 2); sem_open("/s")');
  expect(ipckit(`sem ${line}`)).toMatchObject(failure(2));
  expect(peer('out([values(0, 2), sem_value("/s")])')).toEqual([[0, 0], 0]);
});

test('too many operations name kernel.sem', () => {
  peer('semget(0, 600)');
  expect(ipckit('sem op 0 0-599:+1')).toMatchObject(failure(1, 'kernel.sem', '500'));
});

test('a file that is not a semaphore is not mapped as one', () => {
  writeFileSync('/dev/shm/sem.short', '');
  expect(ipckit('sem post /short')).toMatchObject(failure(1, '0 bytes'));
});

describe.each([
  {
    ref: 'sem:0',
    key: '0x77',
    create: 'semget()',
    post: 'semop(0, 0, 1)',
    value: 'values(0)[0]',
    remove: 'ctl("sem", 0, RMID)',
  },
  {
    ref: 'sem:/s',
    key: '/k',
    create: 'sem_open("/s")',
    post: 'libc.sem_post(sem_open("/s"))',
    value: 'sem_value("/s")',
    remove: 'libc.sem_unlink(b"/s")',
  },
])('$ref', ({ ref, key, create, post, value, remove }) => {
  // Every thread of Node waits on futexes, so for POSIX the sign is the watch for removal.
  const isWatching = (job) => bash(`ls -l /proc/${job.pid}/fd`).stdout.includes('inotify');
  const waiting = (job) => (ref === 'sem:0' ? blocked(job) : until(() => isWatching(job)));
  const current = () => peer(`out(${value})`);

  test('wait blocks until a post, times out, and notices removal', async () => {
    peer(create);
    expect(ipckit(`sem wait ${ref} --nowait`)).toMatchObject(failure(3));
    expect(ipckit(`sem wait ${ref} --timeout 30ms`)).toMatchObject(failure(3, 'timed out'));
    const woken = startIpckit(`sem wait ${ref}`);
    await waiting(woken);
    peer(post);
    expect((await woken.done).status).toBe(0);
    ok(`sem post ${ref}`);
    expect([current(), ok(`sem get ${ref}`)]).toEqual([1, '1']);
    ok(`sem wait ${ref}`);

    const abandoned = startIpckit(`sem wait ${ref}`);
    await waiting(abandoned);
    peer(remove);
    expect(await abandoned.done).toMatchObject(failure(4, 'removed'));
  });

  test('run holds the slot, and passes on the status', () => {
    peer(`${create}; ${post}`);
    const folder = scratch();
    writeFileSync(`${folder}/script`, 'echo "no shebang $1"', { mode: 0o755 });
    const status = (command) => output(bash(`ipckit sem run ${ref} -- ${command}; echo $?`));
    expect(status(`ipckit sem get ${ref}`)).toBe('0\n0');
    expect(status('sh -c "exit 42"')).toBe('42');
    expect(status(`sh -c 'kill -TERM $$'`)).toBe('143');
    expect(status('no-such-command')).toBe('127');
    expect(status('/etc/passwd')).toBe('126');
    expect(status(`${folder}/script --help`)).toBe('no shebang --help\n0');
    expect(status(`ipckit sem run ${ref} --nowait -- echo never`)).toBe('3');
    expect(current()).toBe(1);
  });

  test('the command inherits exactly what it would without the wrapper', () => {
    peer(`${create}; ${post}`);
    const inherited = (wrapper, command) =>
      run(
        python(`
import resource
for name in ('SIGHUP', 'SIGINT', 'SIGUSR1'): signal.signal(getattr(signal, name), signal.SIG_IGN)
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR2])
resource.setrlimit(resource.RLIMIT_NOFILE, (333, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
for fd in (*os.pipe(), os.dup2(1, 10), os.dup2(1, 12), os.dup2(1, 200)): os.set_inheritable(fd, True)
os.close(0)
env = {b'PATH': os.environb[b'PATH'], b'odd-name%%': b'\\xff\\n', b'NODE_EXTRA_CA_CERTS': b'/x', b'big': b'x' * 100000}
args = ${JSON.stringify([...wrapper, ...command])}
os.execvpe(args[0], args, env)`),
        { decode: 'latin1' },
      );
    for (const command of [
      ['grep', '-E', '^Sig(Blk|Ign)|open files', '/proc/self/status', '/proc/self/limits'],
      ['ls', '/proc/self/fd'],
      ['env'],
    ]) {
      const added = command[0] === 'env' && ref === 'sem:0' ? '\nIPCKIT_HELD=sem:0' : '';
      expect(output(inherited([IPCKIT, 'sem', 'run', ref, '--'], command))).toBe(
        output(inherited([], command)) + added,
      );
    }
  });

  test('a signal reaches the command, and the slot comes back', async () => {
    peer(`${create}; ${post}`);
    const signal = ref === 'sem:0' ? 'SIGKILL' : 'SIGTERM';
    const job = startIpckit(['sem', 'run', ref, '--', 'sh', '-c', 'echo in; exec sleep 100']);
    await until(() => job.stdout);
    expect(current()).toBe(0);
    job.kill(signal);
    expect([await job.exited, current()]).toEqual([ref === 'sem:0' ? 'SIGKILL' : 143, 1]);
  });

  test('twenty racing creators exclude each other', () => {
    const log = `${scratch()}/log`;
    const critical = `sh -c 'echo in >> ${log}; sleep 0.01; echo out >> ${log}'`;
    const racer = `ipckit sem create ${key} --value 1 --exist-ok && ipckit sem run ${key} -- ${critical}`;
    expect(bash(`for i in {1..20}; do (${racer}) & done; wait`).stderr).toBe('');
    expect(lines(read(log))).toEqual(Array(20).fill(['in', 'out']).flat());
    expect(ok(`sem get ${key}`)).toBe('1');
  });
});

test('sem run says that an unsigned number takes no lock', () => {
  peer('semget()');
  expect(ipckit('sem run 0 1 -- true')).toMatchObject(failure(0, 'takes no lock'));
  expect(ipckit('sem run 0 +1 -- true')).toMatchObject({ status: 0, stderr: '' });
});
