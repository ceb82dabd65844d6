import { expect, test } from 'vitest';
import { ipckit, ok } from '../support/in-process';
import { needing } from '../support/needs';
import {
  asUser,
  bash,
  failure,
  holder,
  IPCKIT,
  lines,
  NOBODY,
  output,
  overlayFile,
  peer,
  read,
  run,
} from '../support/run';

const remaining = () => lines(ok('ls -q'));

test('all six sorts are removed, each once, and --dry-run only says so', () => {
  const refs = peer('msgget(7); out(leak_all())');
  expect(lines(ok(['rm', '--dry-run', ...refs]))).toEqual(refs.map((ref) => `would remove ${ref}`));
  expect(lines(ok(['rm', '-v', ...refs, ...refs, 'msg:0', 'msg:0x7']))).toEqual(
    [...refs, 'msg:0'].map((ref) => `removed ${ref}`),
  );
  expect(remaining()).toEqual([]);
  expect(run(['ipcs']).stdout).not.toContain('0x');
});

test('a failure does not stop the rest, and -f forgives a missing object', () => {
  peer('msgget(); msgget()');
  expect(ipckit('rm msg:0 shm:/gone msg:1')).toMatchObject(failure(4, 'shm:/gone'));
  expect(remaining()).toEqual([]);
  expect(ipckit('rm -f msg:0 sem:0x5 msg:/q')).toEqual({ status: 0, stdout: '', stderr: '' });
});

needing('other users')('ls --owner | rm - works for a long name, a high key and id 0', () => {
  const user = 'www-data-of-a-very-long-tenant-name';
  overlayFile('/etc/passwd', `${read('/etc/passwd')}${user}:x:7001:7001::/:\n`);
  peer('give("sem", semget(0xc1000002), 7001); semget(); give("sem", semget(), 7001)');
  for (let round = 0; round < 2; round++)
    output(bash(`set -o pipefail; ipckit ls sem --owner ${user} -q | ipckit rm -`));
  expect(remaining()).toEqual(['sem:1']);
  expect(run(asUser(NOBODY, [IPCKIT, 'rm', '-f', 'sem:1']))).toMatchObject(failure(7, 'root:root'));
});

test('an attached segment is only marked, and its holders are named', async () => {
  const { pid } = await holder('attach(shmget(5)); out()');
  expect(ipckit('rm -v shm:0x5')).toMatchObject({
    ...failure(0, 'only marked', `PID ${pid}`, 'python'),
    stdout: 'marked shm:0\n',
  });
  expect(run(['ipcs', '-m']).stdout).toContain('dest');
});

test.each([
  ['CRLF, a BOM, blank lines and spaces', Buffer.from('\ufeffmsg:0 \r\n\r\n\t SHM:/leak\r\n  ')],
  ['UTF-16', Buffer.from('\ufeffmsg:0\r\nshm:/leak\r\n', 'utf16le')],
  ['old Mac line ends', Buffer.from('msg:0\rshm:/leak')],
])('a list with %s is read', (_, input) => {
  peer('leak_all()');
  expect(ok('rm -v -', { input })).toBe('removed msg:0\nremoved shm:/leak');
});

test('one bad entry stops everything', () => {
  peer('leak_all()');
  expect(ipckit('rm sem:0 -', { input: 'msg:0\n\n0\n' })).toMatchObject(
    failure(2, 'line 3', 'nothing was removed'),
  );
  expect(ipckit(['rm', 'msg:0', 'shm:'])).toMatchObject(failure(2));
  expect(bash('yes msg:0 | ipckit rm -')).toMatchObject(failure(2, '128 MiB'));
  expect(remaining()).toHaveLength(6);
});

needing('chattr', 'other users')('a file attribute that forbids removal is named', (context) => {
  peer('shm_open("/ro")');
  context.skip(run(['chattr', '+i', '/dev/shm/ro']).status !== 0, 'needs chattr on tmpfs');
  try {
    for (const line of ['rm --dry-run shm:/ro', 'rm shm:/ro'])
      expect(ipckit(line)).toMatchObject({ ...failure(7, 'chattr -i /dev/shm/ro'), stdout: '' });
    output(run(['chattr', '-i', '+a', '/dev/shm/ro']));
    expect(ipckit('rm shm:/ro')).toMatchObject(failure(7, 'append-only', 'lsattr'));
  } finally {
    run(['chattr', '-ia', '/dev/shm/ro']);
  }
});

test('a folder is left, and said to be one, also with --force', () => {
  output(run(['mkdir', '/dev/shm/d']));
  const words = ['is a folder', 'clean --include-folders'];
  expect(ipckit('rm /dev/shm/d')).toMatchObject(failure(4, ...words));
  expect(ipckit('rm -f /dev/shm/d')).toMatchObject(failure(0, ...words));
  expect(output(ipckit('stat /dev/shm/d'))).toContain('shm:/d/');
  output(run(['rmdir', '/dev/shm/d']));
});
