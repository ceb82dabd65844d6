import fc from 'fast-check';
import { expect, test } from 'vitest';
import { globToRegExp } from '../../src/input/glob';
import { assertValueOrFailure, textFrom } from '../support/properties';
import { peer } from '../support/run';

test("patterns match as libc's fnmatch does", () => {
  const piece = fc.constantFrom(
    '*',
    '*',
    '?',
    'a',
    'b',
    '1',
    '.',
    '/',
    '[ab]',
    '[!a]',
    '[0-9]',
    '[]a]',
    '[[:digit:].]',
    '\\*',
    '(',
  );
  const glob = fc.array(piece, { maxLength: 5 }).map((all) => all.join(''));
  const cases = fc.sample(fc.tuple(glob, fc.stringMatching(/^[ab1./*\n(\]]{0,4}$/)), 5000);
  const expected = peer(
    'out([libc.fnmatch(g.encode(), s.encode(), 0) == 0 for g, s in json.load(sys.stdin)])',
    { input: JSON.stringify(cases) },
  );
  expect(expected.filter(Boolean).length).toBeGreaterThan(100);
  expect(
    cases.filter(([pattern, text], at) => globToRegExp(pattern).test(text) !== expected[at]),
  ).toEqual([]);
});

test('many stars against a long name finish', () => {
  expect(globToRegExp(`${'*a'.repeat(30)}*b`).test('a'.repeat(255))).toBe(false);
});

test('any pattern compiles or gives a clear error', () => {
  assertValueOrFailure(
    textFrom('*', '[', ']', '!', '-', '\\', '[:x:]'),
    globToRegExp,
    (regExp) => regExp instanceof RegExp,
  );
});
