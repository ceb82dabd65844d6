import { rmSync, statSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { additionTo } from '../../src/input/keep-additions';
import { privateEtc } from '../support/etc';
import { needing } from '../support/needs';
import { RECORDER_NEEDS, startRecorder } from '../support/recorder';
import {
  asUser,
  failure,
  ipckit,
  IPCKIT,
  json,
  lines,
  mount,
  NOBODY,
  ok,
  onTerminal,
  output,
  peer,
  python,
  read,
  ready,
  run,
  scratch,
  until,
} from '../support/run';
import { terminal } from '../support/tmux';

const REVIEW = 'ipckit clean --review --older-than 0';
const PERL = ['perl', '-e', '$| = 1; print 1; sleep'];
const KEEP = '/etc/ipckit/keep';
const remaining = () => lines(ok('ls -q'));
/** A terminal hands over one line at each read, so all the answers can be typed at once. */
const answering = (answers, script = REVIEW) =>
  onTerminal(script, {
    env: { NO_COLOR: '1' },
    prompt: 'quit?',
    keys: answers.map((each) => `${each}\n`).join(''),
  });

function reviewing(flags = '') {
  const session = terminal(`${REVIEW} ${flags}; echo "status $?"; read _`);
  const answer = (text) => (session.type(text), session.press('Enter'));
  return { ...session, answer };
}

test('it needs a terminal, and takes no flag that would answer for the person', () => {
  peer('semget()');
  expect(ipckit('clean --review --older-than 0', { input: 'r\n' })).toMatchObject(
    failure(2, '--review needs a terminal'),
  );
  for (const flag of ['--yes', '--dry-run', '--include-unknown', '--since=x'])
    expect(ipckit(`clean --review ${flag}`)).toMatchObject(failure(2, 'cannot be used together'));
  expect(remaining()).toEqual(['sem:0']);
});

test('clean suggests --review, and the record once, while objects stay unknown', () => {
  mount('tmpfs', '/run');
  peer('shmget()');
  expect(ipckit('clean -n').stderr).not.toMatch(/--review|record/);
  peer('semget(); msgget()');
  const { stdout, stderr } = ipckit('clean -n');
  expect(stdout + stderr).not.toContain('--include-unknown');
  expect(lines(stderr).filter((line) => /--review|record/.test(line))).toEqual([
    'ipckit: kept 2 objects: may still be needed; to decide, use --review',
    expect.stringContaining("'ipckit record'"),
  ]);
});

needing(
  'tmux',
  'perl',
  'other users',
)('each group gets its evidence and its own answer', async () => {
  privateEtc();
  const { pid } = await ready(PERL);
  peer('for key in (0x1100, 0x2200, 0x3300): shmget(key)');
  output(run(asUser(7001, python('semget(0x5150); msgget(0x7170)'))));
  output(run(asUser(7002, python('semget()'))));
  const { shows, screen, answer } = reviewing('--all-users');

  await shows(/Group 1 of 3: 3 objects.*owned by root[^]*quit\?/);
  expect(screen()).toMatch(
    new RegExp(
      `0x00003300[^]*possible-user[^]*PID ${pid} .*could still[^]*PID ${pid} runs: .*perl -e`,
    ),
  );
  answer('yes');
  await shows(/type one of the letters/);
  answer('R');
  await shows(/removed 3 of 3 objects[^]*Group 2 of 3[^]*0x00005150[^]*no PID[^]*quit\?/);
  answer('a');
  await shows(/msg:0x00007170\nsem:0x00005150\n\nAdd these lines to \/etc\/ipckit\/keep/);
  answer('y');
  await shows(/Group 3 of 3.*owned by 7002[^]*quit\?/);
  answer('');
  await shows(/2 objects: added to the keep list\n.*1 object: skipped\n.*removed 3 .*\nstatus 0/);

  expect(remaining()).toEqual(['msg:0', 'sem:0', 'sem:1']);
  ok('clean --yes --older-than 0 --all-users --include-unknown');
  expect(remaining()).toEqual(['msg:0', 'sem:0']);
});

needing('tmux', 'perl')('what is used or comes into doubt during the question stays', async () => {
  peer('semget(); semget(0x5150); msgget()');
  const made = Math.floor(Date.now() / 1000);
  const file = `${scratch()}/report`;
  const { shows, answer } = reviewing(`--json --check >${file}`);
  await shows(/Group 1 of 1: 3 objects[^]*quit\?/);
  peer('semop(0, 0, 1)');
  // A process that starts in the second in which a private queue was made could know its id.
  await until(() => Date.now() / 1000 > made + 1.1);
  await ready(PERL);
  answer('r');
  await shows(/removed 1 of 3 objects[^]*status 5/);
  expect(JSON.parse(read(file))).toMatchObject([
    { ref: 'msg:0', action: 'removed' },
    { ref: 'sem:0', action: 'kept', reason: expect.stringContaining('used or replaced') },
    { ref: 'sem:1', action: 'kept', reason: expect.stringMatching(/perl.*evidence has changed/) },
  ]);
  expect(remaining()).toEqual(['sem:0', 'sem:1']);
});

needing(...RECORDER_NEEDS)('with the record it names the maker, and gives no hint', async () => {
  await startRecorder();
  output(run(['setsid', '-w', 'ipcmk', '-S', '1']));
  const { stderr } = ipckit('clean -n');
  expect([stderr.includes('use --review'), stderr.includes('record')]).toEqual([true, false]);
  expect(answering(['q']).stdout).toContain('Made by: ipcmk -S 1');
});

test('the usual guards apply, and orphaned objects are left for clean itself', () => {
  peer('semget(); semget(0x5150); shmget()');
  const young = answering(['r'], 'ipckit clean --review');
  expect(young.stdout).toMatch(/nothing to review\n.*kept 3 objects: too recently active/);
  const { stdout } = answering(['r'], `${REVIEW} --exclude 0x5150`);
  expect(stdout).toContain('kept 1 object: orphaned; to remove, run clean without --review');
  expect(remaining()).toEqual(['sem:1', 'shm:0']);
});

test('a group can be listed whole and taken one by one, and quitting removes no more', () => {
  peer('for _ in range(10): semget()');
  const { status, stdout } = answering(['l', 'o', 'r', 's', 'remove', 'q']);
  expect(stdout).toMatch(/sem:7 .*\nand 2 more[^]*sem:9 [^]*Object 4 of 10[^]*8 objects: skipped/);
  expect([status, stdout.includes('Object 5')]).toEqual([0, false]);
  for (const keys of ['\x04', '\x03']) onTerminal(REVIEW, { prompt: 'quit?', keys });
  expect(remaining()).toEqual([1, 3, 4, 5, 6, 7, 8, 9].map((id) => `sem:${id}`));
});

test('the lines keep objects of any name, in a new list that every user can read', async () => {
  privateEtc();
  rmSync('/etc/ipckit', { recursive: true });
  const names = ['a b', '#x', '[z-a]*', 'a,key:zz', 'ftok:x', '\x1b[2J\n', '"é"', 'SYSV1', '100%'];
  await ready(['sh', '-c', 'echo; read _', 'worker', '/dev/shm/spool']);
  for (const name of names) writeFileSync(`/dev/shm/${name}`, '');
  peer('semget()');
  const { stdout } = answering(['keep', 'y', 'a', 'n'], `umask 077; ${REVIEW}`);
  expect(stdout).not.toContain('\x1b[2J');
  expect(stdout).toMatch(/^sem:0 +# it has no key/m);
  expect(['/etc/ipckit', KEEP].map((path) => statSync(path).mode & 0o777)).toEqual([0o755, 0o644]);
  expect(lines(ok(`ls -q --exclude-from ${KEEP}`))).toEqual(['sem:0']);
  // The list must still be valid on a day when they do not exist.
  for (const name of names) rmSync(`/dev/shm/${name}`);
  expect(json('clean -n')).toMatchObject([{ ref: 'sem:0' }]);
});

test('a list that would grow too large is left as it is', () => {
  privateEtc();
  const full = '#\n'.repeat(2 ** 19 - 1);
  writeFileSync(KEEP, full);
  peer('semget(0x5150)');
  const { status, stdout } = answering(['a', 'y']);
  expect([status, read(KEEP) === full]).toEqual([1, true]);
  expect(stdout).toMatch(/cannot add to \/etc\/ipckit\/keep[^]*1 object: skipped/);
});

needing('other users')('a user who may not write the list gets the lines and what to do', () => {
  output(run(asUser(NOBODY, python('semget(0x5150)'))));
  const { stdout } = answering(['a'], asUser(NOBODY, [IPCKIT, REVIEW.slice(7)]).join(' '));
  expect(stdout).toMatch(/^sem:0x00005150$[^]*may not write[^]*--exclude-from/m);
});

test.each([
  ['no last newline', Buffer.from('/a'), Buffer.from('\n/b\n')],
  ['CRLF', Buffer.from('/a\r\n'), Buffer.from('/b\r\n')],
  ['UTF-16', Buffer.from('\ufeff/a\r\n', 'utf16le'), Buffer.from('/b\r\n', 'utf16le')],
  ['big-endian UTF-16', Buffer.from('feff002f0061', 'hex'), Buffer.from('000a002f0062000a', 'hex')],
])('an addition fits a list with %s', (_, list, expected) => {
  expect(additionTo(list, ['/b'])).toEqual(expected);
});
