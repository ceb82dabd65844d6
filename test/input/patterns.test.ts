import { beforeEach, expect, test } from 'vitest';
import { ipckit, ok } from '../support/in-process';
import { failure, lines, peer } from '../support/run';

const ALL = ['msg:/q', 'sem:/lock', 'shm:0', 'shm:/a,b', 'shm:/psm_1', 'shm:/semi'];
beforeEach(() => {
  peer(
    'mq_open("/q"); sem_open("/lock"); shmget(4660)\nfor name in ("a,b", "psm_1", "semi"): shm_open("/" + name)',
  );
});

test.each([
  ['4660', ['shm:0']],
  ['key:4660', ['shm:0']],
  ['/dev/shm/psm*', ['shm:/psm_1']],
  ['psm_*', ['shm:/psm_1']],
  ['shm:psm_1', ['shm:/psm_1']],
  ['/dev/shm/sem.lock', ['sem:/lock']],
  ['sem.lock', ['sem:/lock']],
  ['/dev/mqueue/*', ['msg:/q']],
  ['/q,/lock', ['msg:/q', 'sem:/lock']],
  ['/a,b', ['shm:/a,b']],
])('--match and --exclude both take %s', (pattern, refs) => {
  expect(ipckit(['ls', '-q', '--match', pattern])).toMatchObject({
    stdout: `${refs.join('\n')}\n`,
    stderr: '',
  });
  expect(lines(ok(['ls', '-q', '--exclude', pattern]))).toEqual(
    ALL.filter((ref) => !refs.includes(ref)),
  );
});

test('--match takes no more than it plainly says', () => {
  expect(lines(ok('ls -q --match sem*'))).toEqual(['sem:/lock']);
  for (const pattern of ['psm_', '0x12*', '0', 'shm:4660', '/q,b', ''])
    expect(ipckit(['ls', '-q', '--match', pattern])).toMatchObject({
      ...failure(0, 'matched no object'),
      stdout: '',
    });
});

test('--exclude protects the start of a name, refuses an empty pattern, and says when it missed', () => {
  const clean = (pattern) =>
    ipckit(['clean', 'shm', '--yes', '--older-than', '0', '--exclude', pattern]);
  expect(clean('')).toMatchObject(failure(2, 'empty'));
  expect(ipckit('ls --exclude psm')).toMatchObject(
    failure(0, "'psm' matched no object", "'*psm*'"),
  );
  expect(clean('psm_').stderr).toContain("was read as 'psm_*'");
  expect(ok('ls shm -q')).toBe('shm:/psm_1');
});

test('--exclude takes a bare number as an id too', () => {
  expect(lines(ok('ls -q --exclude 0'))).toEqual(ALL.filter((ref) => ref !== 'shm:0'));
});

test.each(['/my%20caf%C3%A9-*', 'my%20caf%C3%A9-1', '/dev/shm/my%20caf%C3%A9-1'])(
  '--exclude takes %s, as copied from a ref',
  (pattern) => {
    peer('shm_open("/my caf\\u00e9-1")');
    expect(lines(ok(['ls', '-q', '--exclude', pattern]))).toEqual(ALL);
  },
);

test('1M stays a minute, and says so', () => {
  expect(ipckit('ls --older-than 1M')).toMatchObject(failure(0, '1 minute', 'month'));
  expect(ipckit('ls --older-than 1m').stderr).toBe('');
});
