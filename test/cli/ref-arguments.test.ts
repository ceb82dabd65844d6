import { expect, test } from 'vitest';
import { ipckit, json, ok } from '../support/in-process';
import { failure, holder, lines, peer } from '../support/run';

const refsOf = (line) => json(line).map(({ ref }) => ref);

test('a command that only looks shows every match of a name without a kind', async () => {
  await holder('attach(shmget(0x1234)); msgget(0x1234); map_only("/x"); sem_open("/x"); out()');
  expect(refsOf('stat 0x1234')).toEqual(['msg:0', 'shm:0']);
  expect(refsOf('stat /x')).toEqual(['sem:/x', 'shm:/x']);
  expect(refsOf('who /dev/shm/x')).toEqual(['shm:/x']);
  expect(refsOf(['stat', '/SYSV00001234 (deleted)', 'shm:/SYSV00001234', 'msg', '0'])).toEqual([
    'shm:0',
    'msg:0',
  ]);
  expect(ipckit('stat 4660')).toMatchObject(failure(4, 'msg:key:4660'));
});

test('paths name objects everywhere', () => {
  ok('shm create /dev/shm/x --size 9');
  ok('sem create sem:/dev/shm/sem.x --value 2');
  ok('msg create /dev/mqueue/x');
  ok('set /dev/shm/x --mode 640');
  expect(ok('sem get /dev/shm/sem.x')).toBe('2');
  expect(ipckit('shm cat /dev/shm/sem.x')).toMatchObject(failure(2, 'sem:/x'));
  expect(lines(ok('rm -v /dev/shm/x /dev/shm/sem.x -', { input: 'msg:/dev/mqueue/x' }))).toEqual([
    'removed shm:/x',
    'removed sem:/x',
    'removed msg:/x',
  ]);
});

test('rm takes a kind and then ids, and never guesses the kind', () => {
  peer('for i in range(3): shmget(); semget()');
  expect(ipckit('rm 1')).toMatchObject(failure(2, 'sem:1 or shm:1'));
  expect(ipckit('rm shm:0 shm')).toMatchObject(failure(2, 'must be followed'));
  ok('rm shm 0 1 sem -', { input: '2\n' });
  expect(lines(ok('ls -q'))).toEqual(['sem:0', 'sem:1', 'shm:2']);
});

test.each([
  ['rm shm:4660', 4, 'shm:key:4660'],
  ['shm cat 1234', 4, 'shm:0x1234'],
  ['rm sem:/psm_1', 4, 'shm:/psm_1'],
  ['rm shm:psm_1', 2, 'shm:/psm_1'],
  ['rm shm:12ab', 2, 'shm:0x12ab'],
  ['rm shm:3000000000', 2, 'shm:key:3000000000'],
  ['rm -f shm:/psm_*', 0, "clean --match 'shm:/psm_*'"],
])('%s shows the argument corrected', (line, status, hint) => {
  peer('shmget(4660); shm_open("/psm_1")');
  expect(ipckit(line)).toMatchObject(failure(status, hint));
  expect(lines(ok('ls -q'))).toHaveLength(2);
});
