import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { COMMANDS, GROUPS } from '../../src/registry';
import { ipckit, ok } from '../support/in-process';
import { needing } from '../support/needs';
import { failure, lines, read, ROOT, run } from '../support/run';

const NAMES = ['', ...Object.keys(GROUPS), ...Object.keys(COMMANDS), 'ipcs', 'ipcrm', 'ipcmk'];

test.each(NAMES)('ipckit %s has help and a man page with the same options', (name) => {
  const help = ok(`${name} --help`);
  expect(help).toMatch(/^Usage: [^]*Examples:[^]*Exit codes:/);
  expect(ok(`help ${name}`)).toBe(help);
  expect(lines(help).filter((line) => line.length > 80 && !/^ {2}.*ipckit /.test(line))).toEqual(
    [],
  );
  const page = read(
    `${ROOT}/man/${['ipckit', ...name.split(' ')].filter(Boolean).join('-')}.1`,
  ).replaceAll('\\-', '-');
  expect(page).toMatch(/EXIT STATUS[^]*EXAMPLES/);
  for (const option of help.match(/--[a-z-]+/g)) expect(page).toContain(option);
});

needing('mandoc')('mandoc has no complaints, and no page shadows a system one', () => {
  const pages = readdirSync(`${ROOT}/man`);
  expect(pages.filter((page) => page.startsWith('ipckit'))).toHaveLength(NAMES.length);
  expect(run(['mandoc', '-Tlint', ...pages], { cwd: `${ROOT}/man` })).toEqual({
    status: 0,
    stdout: '',
    stderr: '',
  });
});

test('a missing command is bad usage, and --version prints the version', () => {
  for (const line of ['', 'msg'])
    expect(ipckit(line)).toMatchObject({
      status: 2,
      stdout: '',
      stderr: expect.stringContaining('Commands:'),
    });
  for (const line of ['constructor', '--nope', 'msg __proto__', 'help nope', 'msg --nope'])
    expect(ipckit(line)).toMatchObject(failure(2));
  expect(ok('--version')).toBe(`ipckit ${JSON.parse(read(`${ROOT}/package.json`)).version}`);
});

test.each([
  ['shm rm /cache', 'ipckit rm shm:'],
  ['sem ls', 'ipckit ls sem'],
  ['run --keep', 'give the command'],
  ['sem run 5 --', 'after --'],
  ['-A ls', 'goes after a command'],
  ['stat -A sem:0', '--ns PID'],
  ['ls --ns web', 'ipckit namespaces'],
  ['clean --dry-run --since 1h', '--older-than takes a duration'],
])('%s is pointed to the right form', (line, hint) => {
  expect(ipckit(line)).toMatchObject(failure(2, hint));
});

test('an error never puts control characters on the terminal', () => {
  for (const args of [['\x1b[2J'], ['ls', '--\x1b[2J'], ['stat', 'shm:\x1b[2J\n']]) {
    expect(ipckit(args).stderr).toMatch(/^ipckit: \P{Cc}*\\x1b\P{Cc}*\n$/u);
  }
});
