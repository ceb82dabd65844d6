// What a terminal of 80 columns and 24 lines shows.
import { expect, test } from 'vitest';
import { shortenCommands } from '../../src/output/short-commands';
import { ipckit, json, ok } from '../support/in-process';
import { needing } from '../support/needs';
import {
  asUser,
  blocked,
  holder,
  IPCKIT,
  lines,
  NOBODY,
  onTerminal,
  peer,
  PYTHON,
  run,
  until,
  sysctl,
} from '../support/run';

const LONG = `/${'long-name-'.repeat(6)}`;
const screen = (line, options) =>
  onTerminal(`ipckit ${line}`, { ...options, env: { NO_COLOR: '1', ...options?.env } }).stdout;
/** It is shown on a slow machine, and then wiped. */
const PROGRESS = /\x1b\[K(checked .*?%\))?/g;
const widest = (text) => Math.max(...lines(text).map((line) => line.length));

test('ls keeps every ref whole, and shows state, program and removal', async () => {
  await holder(`s = shmget(); attach(s); ctl('shm', s, RMID); out()`);
  peer(`leak_all(); shm_open('${LONG}'); shm_open('/psm_0123abcd')`);
  const text = screen('ls');
  for (const ref of lines(ok('ls -q'))) expect(text.split(/\s+/)).toContain(ref);
  expect(text).toMatch(/shm:0 .*python3 +in-use, removed[^]*psm_0123abcd .*python +orphaned/);
  expect(widest(text)).toBeLessThanOrEqual(80);
  expect(lines(ok('ls'))[0].split(/ +/)).toEqual(
    'REF KEY OWNER MODE BYTES MESSAGES NSEMS ATTACHED LASTACTIVE'.split(' '),
  );
});

test('with very many objects, ls leaves the state out and says so', () => {
  peer('for _ in range(600): semget(0, 250)');
  expect(screen('ls')).toMatch(/state and program are left out[^]*REF(?!.*STATE)/);
});

test('clean shows what would go, counts the rest, and asks on the same screen', async () => {
  // Five queues of the usual size would take most of the RLIMIT_MSGQUEUE that all tests share.
  sysctl('fs.mqueue.msg_default', 1);
  await holder('out([leak_all(f"/live-{i}") for i in range(5)])');
  expect(lines(screen('clean -n').replace(PROGRESS, ''))).toEqual([
    'ipckit: kept 30 objects: in use',
    expect.stringContaining('-v'),
    'ipckit: nothing to remove',
  ]);
  expect(screen('clean -n -v').match(/^...:.*PID \d+/gm)).toHaveLength(30);
  peer('shm_open("/psm_0123abcd")');
  expect(screen('clean -n --older-than 0')).toMatch(
    /^shm:\/psm_0123abcd +root +python +4K +\d+s +nobody has it open$/m,
  );
  peer('for _ in range(200): semop(semget(), 0, 1)');
  const asked = screen('clean --older-than 0', { prompt: '[y/N]', keys: 'n\n' }).replace(
    PROGRESS,
    '',
  );
  expect(asked).toMatch(
    /root +200 semaphore sets[^]*python +root +1 segment[^]*Remove 201 objects \(200 semaphore sets, 1 segment\)\?/,
  );
  expect([lines(asked).length <= 24, widest(asked) <= 80]).toEqual([true, true]);
});

test('commands keep what tells them apart', () => {
  const commands = ['orders', 'mail'].map(
    (queue) =>
      `/usr/bin/python3 -u /opt/shop/current/bin/worker.py --config /etc/shop/main.yml --queue ${queue}`,
  );
  expect(shortenCommands(commands, 30)).toEqual([
    expect.stringMatching(/^python3 ….*--queue orders$/),
    expect.stringMatching(/^python3 ….*--queue mail$/),
  ]);
  expect(shortenCommands(['/usr/bin/python3 /opt/shop/current/bin/a.py', 'sleep 1'], 20)).toEqual([
    'python3 a.py',
    'sleep 1',
  ]);
  expect(screen('who')).toBe('No process holds or waits on any object.\n');
});

test('stat names processes and follows TZ, and limits explains itself', async () => {
  const { pid } = await holder('semop(semget(), 0, 1); out()');
  const text = screen('stat sem:0', { env: { TZ: 'XXX-5:30' } });
  const changed = new Date(Date.parse(json('stat sem:0')[0].changed) + 5.5 * 36e5).toISOString();
  expect(text).toContain(`${changed.slice(0, 19).replace('T', ' ')} +0530`);
  expect(text).toMatch(
    new RegExp(`^Activity[^]* ${pid} \\(python3\\)[^]*^Evidence\\nin use: +its last user`, 'm'),
  );
  expect(screen('limits')).toMatch(/semmni +System V semaphore sets +1 +32000 sets/);
});

test('headings, lsipc names and short habits work', () => {
  peer('send(msgget(), b"x"); semget(); shmget(0, 9); time.sleep(1.1); shmget(0, 5)');
  expect(Object.keys(json('ls -o idle,MSGS,att,sems,size,perms,nattch,cpid,cuser')[0])).toEqual(
    'lastActive messages attached nsems bytes mode creatorPid cuser'.split(' '),
  );
  expect(
    ['--sort idle', '--sort -idle', '--sort size'].map((sort) => ok(`list -m -q ${sort}`)),
  ).toEqual(['shm:1\nshm:0', 'shm:0\nshm:1', 'shm:1\nshm:0']);
  expect(ok('ls -sl')).toMatch(/STATE +PROGRAM +REASON\nsem:0 [^\n]*$/);
  expect(json('ns')[0].current).toBe(true);
  expect(ok('--help')).toMatch(/Remove objects:\n {2}clean /);
});

test('rm names holders and waiters of every type, in a dry run too', async () => {
  const job = await holder(
    'map_only("/m"); q = mq_open("/q"); msgget(); semget(); in_thread(lambda: semop(0, 0, -1)); in_thread(lambda: mq_receive(q)); out(); receive(0)',
  );
  for (const where of [/do_msgrcv/, /sem/, /wq_sleep|mq_/]) await blocked(job, where);
  for (const line of ['rm -n', 'rm'])
    expect(lines(ipckit(`${line} shm:/m msg:/q msg:0 sem:0`).stderr)).toEqual(
      Array(4).fill(expect.stringContaining(`PID ${job.pid} `)),
    );
});

test('rm names a waiter that ends as soon as the first object goes', async () => {
  peer('[msgget() for _ in range(200)]');
  const job = await holder(
    'in_thread(lambda: receive(199)); out(); libc.msgrcv(0, None, 0, 0, 0); os._exit(0)',
  );
  await until(() => json('who').length === 2);
  const ids = Array.from({ length: 200 }, (_, id) => id).join(' ');
  expect(lines(ipckit(`rm msg ${ids}`).stderr)).toEqual(
    Array(2).fill(expect.stringContaining(`PID ${job.pid} (${PYTHON} -c`)),
  );
});

test('stat names the process that mq_notify has registered, and says that it is stopped', async () => {
  await holder('mq_open("/q"); out()');
  expect(json('stat msg:/q')).toMatchObject([{ notifyPid: null }]);
  // A struct sigevent for SIGUSR1.
  const job = await holder('check(rt.mq_notify(mq_open("/q"), (ct.c_int * 16)(0, 0, 10))); out()');
  job.kill('SIGSTOP');
  expect(json('stat msg:/q')).toMatchObject([{ notifyPid: job.pid }]);
  expect(screen('stat msg:/q')).toMatch(
    new RegExp(`notifyPid: +${job.pid} \\(python3?, stopped\\)`),
  );
});

test('namespaces counts in words', () => {
  peer('msgget(); msgget(); shmget(); sem_open("/s")');
  expect(screen('namespaces')).toMatch(/SYSTEM V +POSIX[^]* 2 msg, 1 shm +1 sem /);
});

needing('other users')('rm --dry-run is denied where rm is', () => {
  peer('shm_open("/m", mode=0o666); shmget(0, 1, 0o666); mq_open("/q", mode=0o666)');
  for (const ref of ['shm:/m', 'shm:0', 'msg:/q']) {
    const [dry, real] = [['--dry-run'], []].map((flags) =>
      run(asUser(NOBODY, [IPCKIT, 'rm', ...flags, ref])),
    );
    expect([dry, real.status]).toEqual([real, 7]);
  }
});

test('msg peek shows progress on a deep queue', () => {
  peer('msgget(); [send(0, b"") for _ in range(9000)]');
  expect(screen('msg peek 0 > /dev/null')).toMatch(/--count.* \d+ of 9000/);
});

test('shm usage keeps a long ref whole, on the line where its row starts', () => {
  const name = '/open_mpi.0000.vader_segment.node01.1000.5a3b0001.12';
  peer(`os.write(shm_open("${name}"), b"x")`);
  expect(screen('shm usage')).toMatch(new RegExp(`^posix +shm:${name}\\r?\\n +4K +root`, 'm'));
});
