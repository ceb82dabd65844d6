import { expect, test } from 'vitest';
import { findFamilies } from '../../src/verdict/families';
import { AFTER, ALICE, file, MADE, queue, segment, set } from './scene';

const KEY = 0x4a0112f3;
const at = (time) => ({ changed: time, lastOp: time, lastAttached: time, lastDetached: time });
const GTM = set({ key: 0x2b010203, nsems: 3, mode: 0o777 });

test.each([
  ['one key', set({ key: KEY }), queue({ key: KEY }), true],
  ['keys in a row', set({ key: KEY }), segment({ key: KEY + 3 }), true],
  ['keys further apart', set({ key: KEY }), segment({ key: KEY + 4 }), false],
  ['keys from one ftok file', set({ key: KEY }), segment({ key: 0x530112f3 }), true],
  ['two owners', set({ key: KEY }), queue({ key: KEY, uid: ALICE }), false],
  ['two moments', set({ key: KEY, ...at(MADE + 3) }), queue({ key: KEY }), false],
  [
    'a set whose values were reset later',
    set({ key: KEY, changed: AFTER }),
    queue({ key: KEY }),
    true,
  ],
  ['private objects', set(), segment(), false],
  ['a private object made with a database of GT.M', GTM, segment(), true],
  ['one made before that', GTM, segment(at(MADE - 3)), false],
  ['a name that goes on', file('/app'), file('/app_mutex', { kind: 'sem' }), true],
  ['one name for two kinds', file('/app'), file('/app', { kind: 'msg' }), true],
  ['a longer word', file('/app'), file('/apple'), false],
  ['a longer number', file('/app1'), file('/app12'), false],
  ...['-journal', '-wal', '-shm', '.lock', '.lck'].map((end) => [
    `a much later ${end}`,
    file('/app.db'),
    file(`/app.db${end}`, { created: AFTER, uid: ALICE }),
    true,
  ]),
  ['a much later copy', file('/app.db'), file('/app.db-old', { created: AFTER }), false],
])('%s', (_, a, b, areSiblings) => {
  expect(findFamilies([a, b]).has(a)).toBe(areSiblings);
  expect(findFamilies([b, a]).has(a)).toBe(areSiblings);
});

test("a sibling's sibling is one too", () => {
  const all = [0, 6, 3, 20].map((step) => set({ key: KEY + step }));
  expect(new Set(findFamilies(all).get(all[0]))).toEqual(new Set(all.slice(0, 3)));
});
