import fc from 'fast-check';
import { expect, test } from 'vitest';
import { guardsAgainst } from '../../src/cleanup/policy';
import { decide, findingsOf } from '../../src/verdict/state';

const named = fc.record({ pid: fc.nat(), name: fc.constant('p') });
const rarely = (arbitrary, otherwise) =>
  fc.oneof(arbitrary, { weight: 5, arbitrary: fc.constant(otherwise) });
const evidence = fc.record({
  family: fc.constantFrom('sysv', 'posix'),
  holders: rarely(
    fc.array(fc.record({ process: named, how: fc.constantFrom('open', 'waiting') })),
    [],
  ),
  attachments: rarely(fc.nat(2), 0),
  waiters: rarely(fc.nat(2), 0),
  lease: fc.constantFrom('free', 'free', 'untested', 'held'),
  keeper: rarely(
    fc.record({ program: fc.constant('p'), server: fc.constantFrom('P', undefined) }),
    undefined,
  ),
  recorded: fc.array(
    fc.record({
      role: fc.constant('creator'),
      pid: fc.nat(),
      fate: fc.constantFrom('gone', 'gone', 'reused', 'live', 'foreign', 'hidden'),
    }),
    { maxLength: 2 },
  ),
  tie: rarely(fc.record({ process: named, by: fc.constantFrom('slot', 'environment') }), undefined),
  busySibling: rarely(fc.constant({ ref: 'sem:1', reason: 'held' }), undefined),
  leakedSibling: rarely(fc.constant('sem:2'), undefined),
  possibleUsers: rarely(fc.array(fc.record({ process: named, why: fc.constant('it can') })), []),
  blindSpot: rarely(fc.constant('we cannot see'), undefined),
});

test('any sign of use means in-use, and orphaned needs the absence of every doubt', () => {
  const seen = new Set();
  fc.assert(
    fc.property(evidence, (e) => {
      const fates = e.recorded.map(({ fate }) => fate);
      const used =
        e.holders.length + e.attachments + e.waiters > 0 ||
        e.lease === 'held' ||
        e.keeper ||
        e.tie ||
        e.busySibling ||
        fates.includes('live');
      const sure =
        !e.blindSpot &&
        e.possibleUsers.length === 0 &&
        fates.every((fate) => fate === 'gone' || fate === 'reused') &&
        (e.family === 'posix' || fates.length > 0 || e.leakedSibling);
      const { state, reason } = decide(e);
      seen.add(state);
      expect(findingsOf(e)[0]).toEqual({ state, reason });
      expect(state).toBe(used ? 'in-use' : sure ? 'orphaned' : 'unknown');
      expect(reason).toMatch(/^(?!.*undefined)\w+ \w+/);
    }),
  );
  expect(seen.size).toBe(3);
});

test('no policy takes what is in use', () => {
  const policy = fc.record({
    uid: fc.constantFrom(0, undefined),
    leastIdle: fc.nat(1),
    includeNonempty: fc.boolean(),
    includeUnknown: fc.boolean(),
  });
  fc.assert(
    fc.property(
      policy,
      (p) => guardsAgainst({ state: 'in-use', uid: 0, idle: 1e12, messages: 0 }, p).length > 0,
    ),
  );
});
