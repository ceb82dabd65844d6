import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { guardsAgainst } from '../../src/cleanup/policy';
import { decide, findingsOf, RULES } from '../../src/verdict/decide';
import { read, ROOT } from '../support/run';
import { caller, factsOf, history, past, set, withHole } from './scene';
import inUse from './tables/in-use';
import orphaned from './tables/orphaned';
import unknown from './tables/unknown';

const TABLES = { ...inUse, ...unknown, ...orphaned };
const ROWS = Object.values(TABLES).flat();

test.each(RULES)('rule $name', ({ name, state }) => {
  const rows = TABLES[name];
  expect(new Set(rows.map((row) => row[3] === null)).size, 'a row for and one against').toBe(2);
  for (const [title, object, more, words] of rows) {
    const facts = factsOf(object, more);
    const found = findingsOf(object, facts).filter(({ rule }) => rule === name);
    const verdict = { rule: name, state, reason: expect.stringContaining(words ?? '') };
    if (words === null) expect.soft(found, title).toEqual([]);
    else expect.soft(decide(object, facts), title).toMatchObject(verdict);
  }
});

test('the manual has each rule in its order, with its state and its sentence', () => {
  const rows = read(`${ROOT}/docs/rules.md`).matchAll(
    /^\| `([a-z-]+)` +\| `([a-z-]+)` +\| (.*?) +\|$/gm,
  );
  expect(
    Array.from(rows, ([, name, state, words]) => [name, state, words.replaceAll('`', '')]),
  ).toEqual(RULES.map(({ name, state, summary }) => [name, state, summary]));
});

test('possible users are listed once for each different program', () => {
  const processes = ['a', 'b', 'a'].map((name, pid) => caller(name, { pid }));
  expect(decide(set(), factsOf(set(), { processes })).possibleUsers).toEqual([
    { pid: 0, name: 'a', why: 'a calls semop' },
    { pid: 1, name: 'b', why: 'b calls semop' },
  ]);
});

describe('with the facts of several rows mixed', () => {
  const mixed = fc.array(fc.constantFrom(...ROWS), { minLength: 1, maxLength: 3 }).map((rows) => ({
    object: rows[0][1],
    more: Object.assign({}, ...rows.map((row) => row[2]).reverse()),
  }));
  const stateOf = (object, more) => decide(object, factsOf(object, more)).state;
  const check = (...args) => fc.assert(fc.property(...args));

  test('any sign of use means in-use, and orphaned needs the absence of every doubt', () => {
    const seen = new Set();
    check(mixed, ({ object, more }) => {
      const facts = factsOf(object, more);
      const { state, reason, rule } = decide(object, facts);
      const findings = findingsOf(object, facts);
      const states = findings.map((finding) => finding.state);
      const fates = facts.recorded.map(({ fate }) => fate);
      const isUsed =
        facts.holders.length + facts.waiters + (object.attached ?? 0) > 0 ||
        facts.lease === 'held' ||
        facts.busySibling ||
        fates.includes('live');
      seen.add(state);
      expect(findings[0]).toEqual({ rule, state, reason });
      expect(state).toBe(['in-use', 'unknown', 'orphaned'].find((each) => states.includes(each)));
      if (isUsed) expect(state).toBe('in-use');
      if (facts.whyUnread || fates.includes('foreign')) expect(state).not.toBe('orphaned');
      expect(reason).not.toContain('undefined');
    });
    expect(seen.size).toBe(3);
  });

  const histories = fc.constantFrom(
    history(past('x')),
    ...ROWS.flatMap((row) => row[2].history ?? []),
  );

  test('a record with a hole never makes an object orphaned', () => {
    check(mixed, histories, ({ object, more }, whole) => {
      const without = stateOf(object, { ...more, history: undefined });
      return (
        without === 'orphaned' ||
        stateOf(object, { ...more, history: withHole(whole) }) !== 'orphaned'
      );
    });
  });

  test('no record overrules a sign of use', () => {
    check(mixed, histories, ({ object, more }, whole) => {
      const without = stateOf(object, { ...more, history: undefined });
      return without !== 'in-use' || stateOf(object, { ...more, history: whole }) === 'in-use';
    });
  });
});

test('no policy takes what is in use', () => {
  const policy = fc.record({
    uid: fc.constantFrom(0, undefined),
    leastIdle: fc.nat(1),
    includeNonempty: fc.boolean(),
    includeUnknown: fc.boolean(),
  });
  const object = { state: 'in-use', uid: 0, idle: 1e12, messages: 0 };
  fc.assert(fc.property(policy, (each) => guardsAgainst(object, each).length > 0));
});
