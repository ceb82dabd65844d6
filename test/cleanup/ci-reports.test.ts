import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatErrorLine, formatSummary } from '../../src/cleanup/annotations';
import { formatJunit } from '../../src/cleanup/junit';
import { needing } from '../support/needs';
import { textFrom } from '../support/properties';
import {
  asUser,
  bash,
  failure,
  IPCKIT,
  ipckit,
  lines,
  NOBODY,
  onTerminal,
  output,
  peer,
  PYTHON,
  read,
  ROOT,
  run,
  scratch,
} from '../support/run';

const JUNITPARSER = '/usr/lib/python3/dist-packages/junitparser';
const HOSTILE = '<b a="1">&amp;]]> | `x` *y* [l](http://h) %0A\n::error::z\r\x1b\uffff';
const HOSTILE_TEXT = textFrom(...HOSTILE, ']]>', '%25', '\udcff', '\ufffe', '\\|');

/** Each test case as its name, then the message and text of each failure. */
function readJunit(xml) {
  const code = `import json, sys, junitparser
[suite] = junitparser.JUnitXml.fromstring(sys.stdin.buffer.read())
cases = [[case.name] + [text for each in case.result for text in (each.message, each.text)] for case in suite]
print(json.dumps({'tests': suite.tests, 'failures': suite.failures, 'cases': cases}))`;
  return JSON.parse(output(run([PYTHON, '-c', code], { input: xml })));
}

const leakNamed = (text) => ({
  object: { family: 'posix', kind: 'shm', name: `/${text}` },
  verdict: { state: 'orphaned', reason: text },
  action: 'removed',
  guards: [],
  creator: { pid: 1, command: text, parents: [text] },
});

needing(JUNITPARSER)('--junit has a failed case for each leak, or one that passes', () => {
  const junit = (...command) => ipckit(['run', '--junit', '-', '--', ...command]).stdout;
  expect(readJunit(junit('true'))).toEqual({
    tests: 1,
    failures: 0,
    cases: [['No IPC object was leaked']],
  });
  expect(readJunit(junit('touch', '/dev/shm/a', '/dev/shm/<b>'))).toEqual({
    tests: 2,
    failures: 2,
    cases: ['shm:/%3Cb%3E', 'shm:/a'].map((ref) => [
      ref,
      `${ref} was leaked.`,
      expect.stringContaining('It was removed.'),
    ]),
  });
});

needing(JUNITPARSER)('any name or command stays text in the XML', () => {
  const texts = [HOSTILE, ...fc.sample(HOSTILE_TEXT, 300)];
  const { cases } = readJunit(formatJunit(texts.map(leakNamed)));
  expect(cases.map(([, , text]) => text.split('\n').length)).toEqual(texts.map(() => 4));
  expect(cases[0][1]).toContain(
    ': <b a="1">&amp;]]> | `x` *y* [l](http://h) %0A\\x0a::error::z\\x0d\\x1b\\xef\\xbf\\xbf',
  );
});

test('any name or command stays text in a workflow command and in Markdown', () => {
  fc.assert(
    fc.property(HOSTILE_TEXT, (text) => {
      const line = formatErrorLine(leakNamed(text));
      expect(line).toMatch(/^::error title=[^:,\r\n]+::[^\r\n]+\n$/);
      expect(line.match(/%0A/g)).toHaveLength(3);
      const [, , , row, ...rest] = lines(formatSummary([leakNamed(text)]));
      const bare = row.replace(/<\/?code>|&#\d+;/g, '');
      expect([bare.split('|').length, rest]).toEqual([7, []]);
      expect(bare).not.toMatch(/[<>&`*_[\]\\\r]|:\/\//);
    }),
  );
});

test('a summary stays within what GitHub takes', () => {
  const summary = formatSummary(Array(5000).fill(leakNamed('x'.repeat(200))));
  expect(summary.length).toBeLessThan(2 ** 20);
  expect(summary).toMatch(/leaked 5000 IPC objects[^]*no room for the other \d+ objects/);
});

test('--annotate prints a line for each leak, and adds to the summary', () => {
  const env = { GITHUB_STEP_SUMMARY: `${scratch()}/summary` };
  writeFileSync(env.GITHUB_STEP_SUMMARY, 'earlier');
  expect(ipckit('run --annotate -- true', { env })).toEqual({ status: 0, stdout: '', stderr: '' });
  const job = ['sh', '-c', 'printf unended; touch /dev/shm/a /dev/shm/b'];
  const { status, stdout } = ipckit(['run', '--annotate', '--', ...job], { env });
  expect([status, ...lines(stdout)]).toEqual([
    5,
    'unended',
    expect.stringMatching(/^::error title=Leaked shm%3A\/a::shm:\/a was leaked/),
    expect.stringMatching(/^::error title=Leaked shm%3A\/b::shm:\/b was leaked/),
  ]);
  expect(read(env.GITHUB_STEP_SUMMARY)).toMatch(
    /^earlier\n### .* 2 IPC objects\n[^]*shm:\/a.*\n.*shm:\/b/,
  );
  const beside = ipckit('run --annotate --report - -- touch /dev/shm/a');
  expect(JSON.parse(beside.stdout)).toHaveLength(1);
  expect(beside.stderr).toMatch(/^::error /m);
});

needing('strace')("a maker's name gives no orders to a CI runner, in any report", () => {
  const name = '##[error]##vso[x]##teamcity[y]';
  const job = ['bash', '-c', 'exec -a "$NAME" touch /dev/shm/a'];
  const [json, junit] = ['--report', '--junit'].map((report) =>
    ipckit(['run', '--trace', '--annotate', report, '-', '--', ...job], { env: { NAME: name } }),
  );
  expect(JSON.parse(json.stdout)[0].creator.command).toBe(`${name} /dev/shm/a`);
  for (const text of [json.stdout, json.stderr, junit.stdout, junit.stderr])
    expect([/teamcity/.test(text), /##\w*\[/.test(text)]).toEqual([true, false]);
});

test.each([
  ['makes their folder again', 'cd ..; rm -r out; mkdir out'],
  ['removes their folder', 'rm -r ../out'],
  ['renames their folder', 'mv ../out ../old'],
  ['puts other files in their place', 'for f in *; do rm $f; echo other >$f; done'],
])('the reports are there after a job that %s, and give the reason', (_, script) => {
  const cwd = `${scratch()}/out`;
  mkdirSync(cwd);
  const reports = ['--report', 'r.json', '--junit', '../out/j.xml', '--annotate'];
  const options = { cwd, env: { GITHUB_STEP_SUMMARY: `${cwd}/summary` } };
  const { status } = ipckit(['run', ...reports, 'sh', '-c', `${script}; ipcmk -Q`], options);
  const reason = 'the job made it and has ended';
  expect([status, JSON.parse(read(`${cwd}/r.json`))]).toMatchObject([5, [{ reason }]]);
  expect(read(`${cwd}/j.xml`)).toMatch(new RegExp(`^<\\?xml[^]*${reason}`));
  expect(read(`${cwd}/summary`)).toContain(reason);
});

test("with --isolate, a report in /dev/shm is in the caller's", () => {
  expect(ipckit('run --isolate --report /dev/shm/r true').status).toBe(0);
  expect(read('/dev/shm/r')).toBe('[]\n');
});

test('a link that the job leaves in place of a report is refused, and the other is written', () => {
  const cwd = scratch();
  const job = ['ln', '-sf', 'target', 'r.json'];
  expect(ipckit(['run', '--report', 'r.json', '--junit', 'j.xml', ...job], { cwd })).toMatchObject(
    failure(1, "--report: cannot write 'r.json'"),
  );
  expect([existsSync(`${cwd}/target`), read(`${cwd}/j.xml`).slice(0, 5)]).toEqual([false, '<?xml']);
  expect(ipckit('run --report a --junit ./a true', { cwd })).toMatchObject(failure(2, 'same file'));
});

needing('other users')('on a terminal, what could not be removed has its own heading', () => {
  peer(`give("shm", shmget(), ${NOBODY}); libc.shmget(0, 4096, 0o1644)`);
  const clean = asUser(NOBODY, [IPCKIT, 'clean shm --all-users --include-unknown --older-than 0']);
  const { stdout } = onTerminal(`${clean.join(' ')} --yes --no-color`);
  expect(stdout).toMatch(/^Removed:\s+REF.*\s+shm:0 .*\s+Could not remove:\s+REF.*\s+shm:1 /m);
  expect(stdout.split(/\r?\n/).filter((line) => line.length > 80)).toEqual([]);
});

test('a report that cannot be written is refused before the command runs', () => {
  const touch = '-- touch /dev/shm/ran';
  const env = { GITHUB_STEP_SUMMARY: '/no/such/file' };
  expect(ipckit(`run --junit /no/such/file ${touch}`)).toMatchObject(failure(2, '--junit'));
  expect(ipckit(`run --junit - --report - ${touch}`)).toMatchObject(failure(2, 'same file'));
  expect(ipckit(`run --annotate ${touch}`, { env })).toMatchObject(
    failure(2, 'GITHUB_STEP_SUMMARY'),
  );
  expect(existsSync('/dev/shm/ran')).toBe(false);
  expect(ipckit('run --junit /dev/full -- true')).toMatchObject(failure(1, 'write error'));
});

needing(
  'strace',
  'make',
  JUNITPARSER,
)('the CI recipes fail a job that leaks, and say who did it', () => {
  const recipes = read(`${ROOT}/docs/ci.md`).split('\n## Recipes\n')[1].split('\n## ')[0];
  const [github, gitlab, ...others] = recipes.match(/ipckit run --.*/g).map((command) => {
    const cwd = scratch();
    writeFileSync(`${cwd}/Makefile`, 'test:\n\t@touch /dev/shm/leak\n');
    const { status, stdout } = bash(command, {
      cwd,
      env: { GITHUB_STEP_SUMMARY: `${cwd}/summary` },
    });
    expect(status).toBe(5);
    expect(JSON.parse(read(`${cwd}/leaks.json`))).toMatchObject([
      { ref: 'shm:/leak', action: 'removed', creator: { parents: ['make test'] } },
    ]);
    return { cwd, stdout };
  });
  expect(others).toEqual([]);
  expect(github.stdout).toMatch(/^::error .*touch \/dev\/shm\/leak/m);
  expect(read(`${github.cwd}/summary`)).toContain('<code>make test</code>');
  expect(readJunit(read(`${gitlab.cwd}/leaks.xml`)).failures).toBe(1);
});
