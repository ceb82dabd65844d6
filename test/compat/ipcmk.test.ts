import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ipckit, ok } from '../support/in-process';
import { enterNewNamespaces } from '../support/namespaces';
import { PROCESS_RUNS } from '../support/properties';
import { bash, output, peer, run } from '../support/run';
import { expectSameScript, shellQuote } from './oracle';
import fc from 'fast-check';

/** Keys are random, so they are cut from the listing. */
function expectSameObjects(commandLines) {
  const commands = commandLines.map(
    (line) => `echo ${shellQuote(line)}; ipcmk ${line} 2>&1; echo $?`,
  );
  const { stdout } = expectSameScript(`${commands.join('\n')}\n/usr/bin/ipcs | cut -c 12-`);
  expect(stdout).toContain('root');
}

/** The same for lists of arguments, with no shell or link in between. */
function expectSameValues(lists) {
  const [theirs, ours] = [run, ipckit].map((execute) => {
    enterNewNamespaces();
    const results = lists.map((args) => [args, execute(['ipcmk', ...args])]);
    return { results, objects: output(bash('ipcs | cut -c 12-')) };
  });
  expect(ours).toEqual(theirs);
  expect(theirs.objects).toContain('root');
}

test('options match', () => {
  expectSameObjects([
    '',
    '-p 600',
    'foo',
    '-Q foo',
    '--s',
    '-z',
    '-S 1 -Q -M 1',
    '-QQ',
    '-M 0 -Q',
    '-M 1 -S 0',
    '--q --sem=2 --m 7',
  ]);
});

test('counts and modes match', () => {
  const counts = ['0', '-1', 'x', '', '32001', '99999999999', '0x2', '010', '99999999999x'];
  const modes = [
    '0',
    'x',
    '',
    '8',
    '777',
    '7777',
    '-1',
    '0x1',
    ' 7',
    '7x',
    '77777777777',
    '7'.repeat(27),
  ];
  expectSameValues([...counts.map((n) => ['-S', n]), ...modes.map((mode) => ['-Q', '-p', mode])]);
});

test('sizes match, fractions included', () => {
  const odd = '|x|-1|1KIB|1Ki|1.5|1.K|.5K|1B|0x10|010| 1|1 |+1|1Z|16E|15E|1,5K|1.2.3K|0x1K|1.0|0Z';
  const size = fc.stringMatching(/^\d{1,2}(\.\d{1,4})?[KMkm](iB|ib|B|b)?$/);
  const isMisread = (text) => /\.0*10+\D/.test(text);
  const generated = fc.sample(
    size.filter((text) => !isMisread(text)),
    PROCESS_RUNS,
  );
  expectSameValues([...odd.split('|'), '9'.repeat(23), ...generated].map((size) => ['-M', size]));
});

test('a zero after the fraction .1 changes nothing, unlike in util-linux', () => {
  ok('ipcmk -M 1.10K');
  expect(output(bash('ipcs -m'))).toContain(' 1126 ');
});

test('POSIX objects are made, and libc can open them', () => {
  expect(output(bash('umask 027; ipckit ipcmk -m 8K -q -s -n /x -p 666'))).toBe(
    'POSIX shared memory name: /x\nPOSIX message queue name: /x\nPOSIX semaphore name: /x',
  );
  expect(statSync('/dev/shm/x')).toMatchObject({ size: 8192, mode: 0o100640 });
  expect(peer('libc.sem_post(sem_open("/x")); out([sem_value("/x"), mq_queued("/x")])')).toEqual([
    1,
    [],
  ]);
});

test('an existing POSIX segment is never resized', () => {
  ok('ipcmk -m 8K -n /x');
  expect(ipckit('ipcmk -m 1 -n /x')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('File exists'),
  });
  expect(statSync('/dev/shm/x').size).toBe(8192);
});

test('a missing name is found before anything is made', () => {
  expect(ipckit('ipcmk -M 1 -q')).toMatchObject({ status: 1, stdout: '' });
  expect(run(['ipcs']).stdout).not.toContain('0x');
});
