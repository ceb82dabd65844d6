import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ipckit, ok } from '../support/in-process';
import { needing } from '../support/needs';
import {
  asUser,
  bash,
  failure,
  IPCKIT,
  NOBODY,
  output,
  peer,
  read,
  run,
  sysctl,
} from '../support/run';

const ipcs = (...args) => output(run(['ipcs', ...args]));

test.each([
  ['msg', ''],
  ['sem', '--value 2'],
  ['shm', '--size 1K'],
])('%s create takes every spelling of a name', (kind, extra) => {
  const create = (words) => ipckit(`${kind} create ${words} ${extra}`);
  expect(output(create(''))).toBe(`${kind}:0`);
  expect(output(create('0xC1000002 --mode 0440'))).toBe(`${kind}:1`);
  expect(read(`/proc/sysvipc/${kind}`)).toMatch(/^ +0 +0 +600 .*\n-1056964606 +1 +440 /m);
  for (const key of ['key:-1056964606', 'key:3238002690', `${kind}:0xc1000002`]) {
    expect(create(key)).toMatchObject(failure(6, 'exists'));
    expect(output(create(`${key} --exist-ok --mode 777`))).toBe(`${kind}:1`);
  }
  expect(read(`/proc/sysvipc/${kind}`)).not.toContain(' 777 ');
  expect(output(create('/a%b'))).toBe(`${kind}:/a%25b`);
  expect(create(`${kind}:/a%25b`)).toMatchObject(failure(6));
  expect(output(create('/a%b --exist-ok'))).toBe(`${kind}:/a%25b`);
});

test('options reach the kernel', () => {
  ok('msg create --max-bytes 1K');
  ok('sem create --value 4,0,1');
  ok('sem create --count 1200 --value 3');
  ok('shm create --size 1.5GiB --no-reserve');
  output(
    bash(
      'umask 077; ipckit shm create /m --size 2MB --mode 664; ipckit sem create /s --value 70000; ipckit msg create /q --max-messages 3 --message-size 16 --mode 666',
    ),
  );
  expect(ipcs('-q', '-i', 0)).toContain('qbytes=1024');
  expect(ipcs('-m')).toContain('1610612736');
  expect(statSync('/dev/shm/m')).toMatchObject({ size: 2_000_000, mode: 0o100664 });
  expect(
    peer(`q = mq_open('/q'); attr = (ct.c_long * 8)(); rt.mq_getattr(q, attr)
out([values(0, 3), set(values(1, 1200)) == {3}, sem_value('/s'), attr[1:3], os.fstat(q).st_mode & 0o777])`),
  ).toEqual([[4, 0, 1], true, 70000, [3, 16], 0o666]);
});

test('ftok agrees with libc', () => {
  for (const [project, number] of [
    ['A', 65],
    ['255', 255],
    ['7', 7],
    [':', 58],
  ]) {
    const key = peer(`out('0x%08x' % (libc.ftok(b'/etc/passwd', ${number}) & 0xffffffff))`);
    expect(ok(`ftok /etc/passwd ${project}`)).toBe(key);
    expect(ok(`msg create ftok:/etc/passwd:${project}`)).toBe(ok(`msg create ${key} --exist-ok`));
  }
  expect(ipckit('ftok /etc/passwd 256')).toMatchObject(failure(2));
  expect(ipckit('ftok /no/such/file 1')).toMatchObject(failure(4, '/no/such/file'));
});

test.each([
  ['kernel.msgmni', 1, 'msg create', ['kernel.msgmni', 'allows 1', '1 exist']],
  ['kernel.sem', '9 99 9 1', 'sem create', ['kernel.sem', 'semmni', '1 exist']],
  ['kernel.sem', '9 3 9 9', 'sem create --count 3', ['kernel.sem', 'semmns']],
  ['kernel.sem', '2 99 9 9', 'sem create --count 3', ['kernel.sem', 'semmsl']],
  ['kernel.shmmni', 1, 'shm create --size 1', ['kernel.shmmni']],
  ['kernel.shmall', 1, 'shm create --size 1', ['kernel.shmall']],
  ['kernel.shmmax', 10, 'shm create --size 11', ['kernel.shmmax', '10']],
])('hitting %s = %s is explained', (name, value, line, parts) => {
  peer('msgget(); semget(); shmget()');
  sysctl(name, value);
  expect(ipckit(line)).toMatchObject(failure(1, ...parts));
});

needing('other users')('limits that only bind ordinary users are explained', () => {
  const asNobody = (line) => run(asUser(NOBODY, [IPCKIT, ...line.split(' ')]));
  expect(asNobody('msg create /q --max-messages 11')).toMatchObject(
    failure(1, 'fs.mqueue.msg_max is 10'),
  );
  expect(asNobody('msg create /q --message-size 1M')).toMatchObject(
    failure(1, 'fs.mqueue.msgsize_max'),
  );
  expect(asNobody('msg create --max-bytes 1M')).toMatchObject(failure(7, 'kernel.msgmnb'));
  expect(ipcs('-q')).not.toContain('0x');
  sysctl('fs.mqueue.queues_max', 0);
  expect(asNobody('msg create /q')).toMatchObject(failure(1, 'fs.mqueue.queues_max'));
  expect(output(asNobody('sem create --value 2 --mode 400'))).toBe('sem:0');
  expect(peer('out(values(0))')).toEqual([2]);
});

test('RLIMIT_MSGQUEUE and missing huge pages are named', () => {
  expect(bash('ulimit -q 100; ipckit msg create /q')).toMatchObject(
    failure(1, 'RLIMIT_MSGQUEUE', '100'),
  );
  expect(ipckit('shm create --huge 0x5 --size 1T').stderr).toMatch(/huge pages/);
});

test.each([
  'msg create 5',
  'msg create 0x0',
  'msg create key:4294967296',
  'msg create --mode 1777',
  'msg create --max-messages 3',
  'msg create /q --max-bytes 3',
  'msg create /a/b',
  'sem create --count 0',
  'sem create --count 2 --value 1,2,3',
  'sem create --value 32768',
  'sem create /s --count 2',
  'shm create',
  'shm create --size 0',
  'shm create --size 16E',
  'shm create /m --size 1 --huge',
  'shm create /sem.m --size 1',
  'shm create --size 1 --huge=3M',
])('%s is bad usage', (line) => {
  expect(ipckit(line)).toMatchObject(failure(2));
  expect(ipcs() + output(run(['ls', '/dev/shm']))).toMatch(/nsems$/);
});

test('set changes what it is asked to, and goes on after a failure', () => {
  const refs = peer('out(leak_all())').join(' ');
  expect(ipckit(`set msg:99 ${refs} --mode 640`)).toMatchObject(failure(4, 'msg:99'));
  expect(ipcs().match(/ 640 /g)).toHaveLength(3);
  const modes = peer(
    'out([os.stat(f).st_mode & 0o777 for f in ("/dev/shm/leak", "/dev/shm/sem.leak", mq_open("/leak"))])',
  );
  expect(modes).toEqual([0o640, 0o640, 0o640]);
  ok('set msg:0 --max-bytes 100');
  expect(ipcs('-q', '-i', 0)).toContain('qbytes=100');
  ok('set shm:0 --lock');
  expect(ipcs('-m')).toContain('locked');
  ok('set shm:0 --unlock');
  expect(ipcs('-m')).not.toContain('locked');
});

test('set shrinks only with --force, and checks every ref first', () => {
  peer('leak_all()');
  ok('set shm:/leak --size 8K');
  expect(ipckit('set shm:/leak --size 1 --mode 666')).toMatchObject(failure(1, '--force'));
  expect(ipckit('set shm:/leak shm:0 --size 1M')).toMatchObject(failure(2, 'POSIX segments only'));
  expect(ipckit('set shm:/leak 0 --mode 666')).toMatchObject(failure(2, 'kind'));
  expect(ipckit('set shm:/leak')).toMatchObject(failure(2, 'nothing to change'));
  expect(statSync('/dev/shm/leak')).toMatchObject({ size: 8192, mode: 0o100600 });
  ok('set shm:/leak --size 1 --force');
  expect(statSync('/dev/shm/leak').size).toBe(1);
});

needing('other users')('set gives objects away', () => {
  ok(`set ${peer('out(leak_all())').join(' ')} --owner nobody --group 4321`);
  expect(ipcs('-c').match(/nobody +4321/g)).toHaveLength(3);
  expect(statSync('/dev/shm/sem.leak')).toMatchObject({ uid: NOBODY, gid: 4321 });
  expect(peer('out(os.fstat(mq_open("/leak")).st_uid)')).toBe(NOBODY);
  expect(ipckit('set shm:0 --owner no-such-user')).toMatchObject(failure(2, 'no-such-user'));
});

test('--exist-ok says when the object is smaller than was asked for', () => {
  peer('shmget(5, 100); shm_open("/s", 100); semget(5, 2)');
  for (const [line, has] of [
    ['shm create 0x5 --size 101', '100 bytes'],
    ['shm create /s --size 1G', '100 bytes'],
    ['sem create 0x5 --count 3', '2 semaphores'],
  ])
    expect(ipckit(`${line} --exist-ok`)).toMatchObject(failure(0, `only ${has}`));
  for (const line of ['shm create /s --size 100', 'sem create 0x5'])
    expect(ipckit(`${line} --exist-ok`)).toMatchObject({ status: 0, stderr: '' });
});

needing('other users')('an owner who is refused is told what would help', () => {
  const asOwner = (line) => run(asUser(NOBODY, [IPCKIT, ...line.split(' ')]));
  asOwner('shm create /ro --size 1 --mode 400');
  expect(asOwner('shm write /ro x')).toMatchObject(failure(7, '0400', 'set --mode'));
  expect(asOwner('set shm:/ro --group 0')).toMatchObject(failure(7, 'only root', 'group'));
  asOwner('shm create --size 64K');
  for (const limit of [0, 4096]) {
    const command = ['prlimit', `--memlock=${limit}`, IPCKIT, 'set', 'shm:0', '--lock'];
    expect(run(asUser(NOBODY, command))).toMatchObject(failure(1, 'RLIMIT_MEMLOCK'));
  }
});
