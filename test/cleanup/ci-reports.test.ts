import { existsSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatErrorLine, formatSummary } from '../../src/cleanup/annotations';
import { formatJunit } from '../../src/cleanup/junit';
import { needing } from '../support/needs';
import { textFrom } from '../support/properties';
import {
  bash,
  failure,
  ipckit,
  lines,
  output,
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
  const recipes = read(`${ROOT}/docs/ci.md`).split('\n## Recipes\n')[1];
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
