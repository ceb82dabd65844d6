import { expect, test } from 'vitest';
import { sum } from '../../src/base/numbers';

test('a sum is exact at any size, and a bigint only where it must be', () => {
  const most = Number.MAX_SAFE_INTEGER;
  expect(sum([])).toBe(0);
  expect(sum([1, 2n, 3])).toBe(6);
  expect(sum([most, 2, 1])).toBe(2n ** 53n + 2n);
  expect(sum([most, 2, -3])).toBe(most - 1);
  expect(sum([2n ** 64n, 1])).toBe(2n ** 64n + 1n);
});
