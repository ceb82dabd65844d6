import { readdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ipckit, ok } from '../support/in-process';
import { needing } from '../support/needs';
import { peer, PYTHON, run } from '../support/run';
import { expectSame, expectSameScript } from './oracle';

const POPULATE = `
for key, mode in ((0x1235, 0o600), (0xc1000002, 0o644), (0, 0o666)):
    msgget(key, mode); semget(key, 1, mode); shmget(key, 1, mode)`;

function expectSameRemoval(line, prefix = '') {
  const populate = `${PYTHON} -c 'from peer import *${POPULATE}'`;
  const { stdout } = expectSameScript(
    `${populate}; ${prefix} ipcrm ${line}; echo $?; /usr/bin/ipcs`,
  );
  expect(stdout).toContain('Semaphore Arrays');
}

test.each([
  '',
  '-q 0 -m 1 -s 2',
  '-v -Q 0x1235 -M 4661 -S 011065',
  '-v -Q 0xc1000002 -M -1056964606 -S 3238002690',
  '-q 7 -q 0 -q 0 -v -q 1 -Q 5 -s 0',
  '-Q 0 -m0',
  '-vq0 --queue-i=1 --shmem-key 0x1235 --semaphore-i 2 --',
  '-a',
  '-v -a',
  '-a -v -q 1 -q 77',
  '-v --all=shm',
  '-v --all=shm --all=msg',
  '-vasem',
  'shm 0 1',
  'msg 0 9 2',
  'sem shmid 1 5x',
  'sem -1 010 +1',
  'shm 2147483648',
])('ipcrm %s matches', (line) => expectSameRemoval(line));

needing('other users')("another user's objects give the same errors", () => {
  for (const line of ['-v -a', '-v -Q 0x1235 -m 1 -S 0xc1000002', 'msg 0']) {
    expectSameRemoval(line, 'setpriv --reuid=65534 --regid=65534 --clear-groups');
  }
});

test('bad arguments give the same errors', () => {
  for (const line of [
    '-z',
    '--s',
    '--v',
    '-?',
    'foo bar',
    'shm',
    '-v sem 1',
    '--all=foo',
    '-av',
    '--all=',
    '-q',
  ]) {
    expectSame('ipcrm', line);
  }
  const numbers = [
    'x',
    '',
    ' ',
    '-1',
    '0x5',
    '010',
    ' 5',
    '5 ',
    '+5',
    '2147483648',
    '4294967295',
    '0x',
    '08',
  ];
  for (const number of [...numbers, '9'.repeat(25)]) {
    for (const option of ['-q', '-Q']) expectSame('ipcrm', [option, number]);
    if (number) expectSame('ipcrm', ['msg', number]);
  }
});

test.each([
  [['shm', '']],
  [['shm', ' ']],
  [['shm', '1', '']],
  [['-q', '0', '-m', '']],
  [['-q', '0', '--posix-shmem', '']],
  [['-Q', '0x100001235']],
  [['-q', '0', '-Q', '-4294962635']],
  [['shm', '1', '4294967296']],
  [['--all', 'msg']],
  [['-q', '0', '-z']],
  [['-a', '-q', 'x']],
  [['-q', '0', '--all=foo']],
])('ipcrm %j exits 1 and removes nothing', (args) => {
  peer(POPULATE);
  const before = run(['ipcs']).stdout;
  expect(ipckit(['ipcrm', ...args])).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringMatching(/^ipcrm: /),
  });
  expect(run(['ipcs']).stdout).toBe(before);
});

test('-a empties tables with runs, gaps and jumps in their ids', () => {
  peer(`
for kind, get in (('msg', msgget), ('sem', semget), ('shm', shmget)):
    ids = [get() for _ in range(600)]
    for id in ids[100:103] + ids[300:590:2]: ctl(kind, id, RMID)
    open(f'/proc/sys/kernel/{kind}_next_id', 'w').write(str(5 * 32768 + 101)); get()`);
  expect(ipckit('ipcrm --all=sem')).toEqual({ status: 0, stdout: '', stderr: '' });
  expect(run(['ipcs']).stdout.match(/^0x/gm)).toHaveLength(2 * 453);
  ok('ipcrm -a');
  expect(run(['ipcs']).stdout).not.toContain('0x');
});

test('a bare -a leaves POSIX objects, and --all=pshm takes only segments', () => {
  peer('leak_all()');
  symlinkSync('/etc/passwd', '/dev/shm/link');
  ok('ipcrm -a');
  expect(run(['ipcs']).stdout).not.toContain('0x');
  expect(readdirSync('/dev/shm')).toEqual(['leak', 'link', 'sem.leak']);
  expect(ok('ipcrm -v --all=pshm')).toBe("removing POSIX shared memory `/leak'");
  expect(ok('ipcrm -v --all=psem')).toBe("removing POSIX semaphore `/leak'");
  expect(ok('ipcrm -v --all=pmsg')).toBe("removing POSIX message queue `/leak'");
  expect(readdirSync('/dev/shm')).toEqual(['link']);
});

test.each([
  ['--posix-shmem', 'shared memory'],
  ['--posix-mqueue', 'message queue'],
  ['--posix-semaphore', 'semaphore'],
])('%s removes by name', (option, noun) => {
  peer('leak_all("/x")');
  expect(ok(`ipcrm -v ${option} /x`)).toBe(`removing POSIX ${noun} \`/x'`);
  expect(ipckit(`ipcrm ${option} /x`)).toEqual({
    status: 1,
    stdout: '',
    stderr: "ipcrm: name `/x' not found\n",
  });
  expect(ipckit(`ipcrm ${option} /../x`).stderr).toContain('invalid name');
});
