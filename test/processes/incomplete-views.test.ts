// Ways in which a user of an object is easy to miss.
import { mkdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import {
  asUser,
  bindMount,
  blocked,
  holder,
  IPCKIT,
  json,
  mount,
  NOBODY,
  output,
  peer,
  python,
  read,
  run,
  scratch,
  sleep,
  until,
} from '../support/run';

const NOW = 'clean --yes --older-than 0';
const cleanUnder = (...wrapper) =>
  JSON.parse(output(run([...wrapper, IPCKIT, ...NOW.split(' '), '--json'])));
const asNobody = (command) => asUser(NOBODY, command);
const usedQueue = () => peer('receive(send(msgget(0, 0o666), b"x"))');

test('a thread that waits in our namespace counts, though its process is in another', async () => {
  usedQueue();
  const code =
    'ours = os.open("/proc/self/ns/ipc", 0); libc.unshare(0x8000000); in_thread(lambda: (libc.setns(ours, 0), receive(0))); out()';
  await blocked(await holder(code));
  expect(json(NOW)).toMatchObject([{ state: 'in-use' }]);
});

needing('other users')(
  'a stopped waiter whose call we may not read could still be waiting',
  async () => {
    usedQueue();
    peer('semop(semget(0, 1, 0o666), 0, 0)');
    const waiter = await holder('in_thread(lambda: semop(0, 0, -1)); out(); receive(0)', asNobody);
    await blocked(waiter, /msg/);
    waiter.kill('SIGSTOP');
    await until(() => /State:\tT/.test(read(`/proc/${waiter.pid}/status`)));
    expect(cleanUnder('setpriv', '--bounding-set', '-dac_override,-dac_read_search')).toMatchObject(
      Array(2).fill({ action: 'kept', reason: expect.stringContaining(`PID ${waiter.pid}`) }),
    );
  },
);

needing('other users')('hidepid hides processes from a root without CAP_SYS_PTRACE', () => {
  const script = `mount -t proc -o hidepid=ptraceable proc /proc && exec setpriv --bounding-set -sys_ptrace sh -c 'ipckit shm create --size 1 >&2; "$@"; :' - "$@"`;
  expect(
    cleanUnder('unshare', '--pid', '--fork', '--mount', 'sh', '-c', script, '-'),
  ).toMatchObject([{ state: 'unknown', reason: expect.stringContaining('hidepid') }]);
});

needing('/proc/self/ns/time')(
  'a creator that is older than our time namespace is not taken for a newer process',
  async () => {
    await holder('time.sleep(1.2); shmget(); out()');
    const offset = `--boottime=-${Math.floor(parseFloat(read('/proc/uptime')))}`;
    expect(cleanUnder('unshare', '--time', '--fork', offset)).toMatchObject([{ state: 'in-use' }]);
  },
);

needing('other users')('on an overlay /dev/shm, a granted lease proves nothing', async () => {
  const folder = scratch();
  mount('tmpfs', folder);
  for (const part of ['lower', 'upper', 'work']) mkdirSync(`${folder}/${part}`);
  mount(
    'overlay',
    '/dev/shm',
    `lowerdir=${folder}/lower,upperdir=${folder}/upper,workdir=${folder}/work`,
  );
  await holder('map_only("/live"); sem_open("/lock"); out()');
  expect(json(NOW).map(({ state }) => state)).toEqual(['in-use', 'in-use']);
  expect(
    cleanUnder('unshare', '--pid', '--fork', '--mount-proc').map(({ state }) => state),
  ).toEqual(['unknown', 'unknown']);
});

test('a waiter on a large set that is out of view is found before a removal', async () => {
  peer('semget(0, 100)');
  await blocked(await holder('out(); semop(0, 99, -1)'));
  const script = `ipckit sem op 0 0:+1; "$@"`;
  expect(
    cleanUnder('unshare', '--pid', '--fork', '--mount-proc', 'sh', '-c', script, '-'),
  ).toMatchObject([{ state: 'in-use', action: 'kept' }]);
});

test('who sees a mapping where /dev/shm is an ordinary folder', async () => {
  bindMount(scratch(), '/dev/shm');
  const { pid } = await holder('map_only("/live"); out()');
  expect(json('who')).toMatchObject([{ ref: 'shm:/live', pid, how: 'mapped' }]);
});

needing('other users')('looking does not break the lease of a holder, seen or not', async () => {
  output(run(asNobody(python('shm_open("/x", mode=0o666); sem_open("/s", mode=0o666)'))));
  const code =
    'import fcntl\nfor name in ("x", "sem.s"): fcntl.fcntl(os.open("/dev/shm/" + name, 2), 1024, 1)\nout()';
  const job = await holder(code);
  const twoInUse = Array(2).fill({ state: 'in-use' });
  expect([json(NOW), cleanUnder(...asNobody([])), json('stat shm:/x sem:/s')]).toMatchObject(
    Array(3).fill(twoInUse),
  );
  await sleep(100);
  expect(job.child.signalCode).toBe(null);
});
