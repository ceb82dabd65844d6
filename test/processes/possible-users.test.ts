import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import {
  asUser,
  compiled,
  contained,
  holder,
  ipckit,
  IPCKIT,
  json,
  lines,
  ok,
  output,
  peer,
  python,
  ready,
  run,
  scratch,
  sleep,
  start,
  until,
} from '../support/run';

const NOW = 'clean --yes --older-than 0 --all-users';
const PERL = ['perl', '-e', '$| = 1; print 1; sleep'];
const CALLS = {
  'msg:0': 'msgrcv(0, 0, 0, 0, 0)',
  'sem:0': 'semop(0, 0, 0)',
  'shm:0': 'shmat(0, 0, 0)',
  'msg:/leak': 'mq_open("", 0)',
  'sem:/leak': 'sem_open("", 0)',
  'shm:/leak': 'shm_open("", 0, 0)',
};
/** In milliseconds. System V times are whole seconds. */
const SURELY_LATER = 1150;
const remaining = () => lines(ok('ls -q'));
/** It has the call, and never makes it. */
const importing = (call, ...flags) =>
  compiled(
    'daemon',
    `int main(int n) { write(1, "1", 1); pause(); if (n > 9) ${call}; }`,
    ...flags,
  );

for (const [ref, call] of Object.entries(CALLS)) {
  needing('gcc')(
    `a process that could call ${call} protects ${ref}, and nothing else`,
    async () => {
      const daemon = await ready([importing(call)]);
      peer('leak_all()');
      expect(json(NOW).filter(({ action }) => action === 'kept')).toMatchObject([
        { ref, state: 'unknown', reason: expect.stringContaining(`PID ${daemon.pid} (daemon)`) },
      ]);
      ok(`${NOW} --ignore-process other`);
      expect(remaining()).toEqual([ref]);
      ok(`${NOW} --ignore-process other --ignore-process dae*`);
      expect(remaining()).toEqual([]);
    },
  );
}

needing('gcc')('a static program counts, and so does one whose file was removed', async () => {
  const programs = [importing(CALLS['sem:0'], '-static'), importing(CALLS['msg:0'], '-s')];
  for (const program of programs) await ready([program]);
  output(run(['rm', ...programs]));
  peer('leak_all()');
  ok(NOW);
  expect(remaining()).toEqual(['msg:0', 'sem:0']);
});

needing('gcc')(
  'a later process can know a key or a fixed name, but no id or made-up name',
  async () => {
    const program = importing(`{ ${Object.values(CALLS).join('; ')}; }`);
    peer(
      'receive(send(msgget(0x51), b"x")); receive(send(msgget(), b"x")); shm_open("/jobs"); shm_open("/job-471100"); shm_open("/metrics_9100")',
    );
    await sleep(SURELY_LATER);
    await ready([program]);
    ok(NOW);
    expect(remaining()).toEqual(['msg:0', 'shm:/jobs', 'shm:/metrics_9100']);
  },
);

needing('gcc')('a later process knows a private id that it was given', async () => {
  const program = importing(CALLS['msg:0']);
  peer('for _ in range(4): receive(send(msgget(), b"x"))');
  await sleep(SURELY_LATER);
  await ready([program, '--queue=0', '2'], { env: { QUEUE_ID: '3', SHLVL: '1' } });
  expect(json(NOW)[0].reason).toContain('it was given the id, and daemon calls msgrcv');
  expect(remaining()).toEqual(['msg:0', 'msg:2', 'msg:3']);
});

needing('gcc')('a process that only reads or changes the status is a possible user', async () => {
  await ready([importing('{ semctl(0, 0, 0); msgctl(0, 0, 0); shmctl(0, 0, 0); }')]);
  peer('leak_all()');
  ok(NOW);
  expect(remaining()).toEqual(['msg:0', 'sem:0', 'shm:0']);
});

needing('perl')('an interpreter can know a private segment whose id was passed on', async () => {
  await ready(PERL);
  peer('shmget(); shmget()');
  peer('attach(1)');
  ok(NOW);
  expect(remaining()).toEqual(['shm:1']);
});

test('a running batch keeps the locks that it may hold, of both families', async () => {
  const batch = start([IPCKIT, 'batch', '--reply']);
  await until(() => run(['grep', '-q', 'batch', `/proc/${batch.pid}/cmdline`]).status === 0);
  peer('sem_open("/lock"); semop(semget(0x51), 0, 1)');
  await until(() => json(`${NOW} --dry-run`).every(({ reason }) => /ipckit batch/.test(reason)));
  ok(NOW);
  expect(remaining()).toEqual(['sem:0', 'sem:/lock']);
});

needing('perl')('a daemon knows what its dead parent knew', async () => {
  const code =
    '$| = 1; semop(semget(0, 1, 0600), pack("s3", 0, 1, 0)); select undef, undef, undef, 1.2; exit if fork; print 1; sleep';
  await (
    await ready(['perl', '-e', code])
  ).exited;
  expect(json(NOW)).toMatchObject([{ state: 'unknown', action: 'kept' }]);
});

needing('perl', 'other users')(
  'a process that cannot get at an object protects nothing',
  async () => {
    await ready(asUser(7001, PERL));
    await ready(contained(PERL));
    peer('for mode in (0o600, 0o660, 0o606): semop(semget(0, 1, mode), 0, 1)');
    peer('give("sem", semop(semget(0, 2, 0o660), 0, 1), 0, 7001)');
    ok(NOW);
    expect(remaining()).toEqual(['sem:2', 'sem:3']);
  },
);

needing('gcc')('nor does one with another /dev/shm', async () => {
  await ready(contained([importing(CALLS['shm:/leak'])]));
  peer('shm_open("/leak")');
  expect(json(NOW)).toMatchObject([{ action: 'removed' }]);
});

needing('ssh-agent', 'other users')(
  "an ordinary user's leaks go beside their shell, Node, Python and ssh-agent",
  async () => {
    const uid = 7001;
    await ready(asUser(uid, ['bash', '-c', 'echo; sleep 600; :']));
    await ready(asUser(uid, [process.execPath, '-e', 'console.log(); setInterval(() => {}, 1e6)']));
    await ready(asUser(uid, ['ssh-agent', '-D', '-a', `${scratch()}/agent`]));
    await holder('out()', (command) => asUser(uid, command));
    output(run(asUser(uid, python('leak_all(); shmget(0x77)'))));
    output(run(asUser(uid, [IPCKIT, 'clean', '--yes', '--older-than', 0])));
    expect(remaining()).toEqual(['msg:/leak']);
  },
);

needing(
  'perl',
  'gcc',
  'other users',
)('a recognised leak goes with an old root perl running', async () => {
  await ready(PERL);
  await ready([importing(CALLS['shm:/leak'])]);
  peer(
    'give("sem", semop(semget(), 0, 1), 7001); shm_open("/psm_0123abcd"); semop(semget(0, 2), 0, 1)',
  );
  expect(json(NOW)).toMatchObject([
    { program: 'apache', action: 'removed' },
    { program: null, action: 'kept' },
    { program: 'python', action: 'removed' },
  ]);
});

needing('gcc', 'other users')(
  "a set that only looks like Apache's stays for another daemon",
  async () => {
    await ready([importing(CALLS['sem:0'])]);
    peer('give("sem", semop(semget(), 0, 1), 7001)');
    expect(json(NOW)).toMatchObject([{ state: 'unknown' }]);
  },
);

test('a damaged program file that is mapped as code does no harm', async () => {
  const file = `${scratch()}/damaged`;
  writeFileSync(file, Buffer.concat([Buffer.from('\x7fELF\x02'), Buffer.alloc(9000, 0xff)]));
  await holder(
    `libc.mmap(None, ct.c_size_t(4096), 5, 2, os.open('${file}', 0), ct.c_long(0)); out()`,
  );
  peer('leak_all()');
  ok(NOW);
  expect(remaining()).toEqual([]);
});

needing(
  'bindfs',
  '/dev/fuse',
  'other users',
)('code on a dead mount is not read, and counts as a possible user', async () => {
  const [real, view] = [scratch(), `${scratch()}/view`];
  mkdirSync(view);
  copyFileSync('/bin/sleep', `${real}/remote`);
  const server = start(['bindfs', '-f', '-o', 'attr_timeout=0,entry_timeout=0', real, view]);
  await until(() => run(['test', '-e', `${view}/remote`]).status === 0);
  const user = start(['sh', '-c', `exec ${view}/remote 600 < ${view}/remote`]);
  await until(() => run(['grep', '-q', 'nanosleep', `/proc/${user.pid}/wchan`]).status === 0);
  // The keys look like ftok's, and are for a device and inodes that no file here has.
  peer('for i in range(9): shm_open(f"/{i}"); shmget(0x01eeee00 + i)');
  server.kill('SIGSTOP');
  const { stdout } = ipckit(`${NOW} --json`, { timeout: 60_000 });
  server.kill();
  run(['umount', '-l', view]);
  expect(JSON.parse(stdout)[0].reason).toContain('its code in remote cannot be read');
});
