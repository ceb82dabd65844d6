import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatDuration, formatSize } from '../../src/base/format';
import { parseDuration, parseMode, parseSize } from '../../src/input/units';
import { assertValueOrFailure, textFrom } from '../support/properties';

test('sizes', () => {
  const sizes = {
    4096: 4096,
    '64K': 65536,
    '64kib': 65536,
    '1.5GiB': 1610612736,
    '2MB': 2e6,
    '2 mb': 2e6,
    '7B': 7,
    '0.1K': 102,
    '7E': 7n << 60n,
  };
  for (const [text, bytes] of Object.entries(sizes)) expect(parseSize(text)).toBe(bytes);
  for (const text of ['', '-1', '1.5', 'K', '1KK', '1e3', '0x10', '8E'])
    expect(() => parseSize(text)).toThrow(/size|large/);
  assertValueOrFailure(
    textFrom('.', 'K', 'iB', 'b', 'E', ' ', '-'),
    parseSize,
    (size) => BigInt(size) >= 0n && size < 2n ** 63n,
  );
});

test('a printed size reads back to within its rounding', () => {
  fc.assert(
    fc.property(
      fc.maxSafeNat(),
      (bytes) => Math.abs(Number(parseSize(formatSize(bytes))) - bytes) <= bytes * 0.051,
    ),
  );
  expect([0, 1023, 1024, 1536, 1048575].map(formatSize)).toEqual([
    '0B',
    '1023B',
    '1K',
    '1.5K',
    '1M',
  ]);
});

test('durations', () => {
  const durations = {
    '500ms': 500,
    30: 30e3,
    0.5: 500,
    '10M': 6e5,
    '1h30m': 54e5,
    '1h 30m': 54e5,
    '7d': 6048e5,
    0: 0,
  };
  for (const [text, ms] of Object.entries(durations)) expect(parseDuration(text)).toBe(ms);
  for (const text of ['', 's', '-1', '1h30', '1x', '1.2.3', '99999999d'])
    expect(() => parseDuration(text)).toThrow(/duration|long/);
  fc.assert(
    fc.property(
      fc.nat(999),
      fc.nat(999),
      (h, ms) => parseDuration(`${h}h${ms}ms`) === h * 36e5 + ms,
    ),
  );
  assertValueOrFailure(
    textFrom('.', 'ms', 's', 'H', 'd', ' ', '-'),
    parseDuration,
    (ms) => ms >= 0 && Number.isFinite(ms),
  );
  expect([-5, 59e3, 6e4, 4e6, 9e8].map(formatDuration)).toEqual(['0s', '59s', '1m', '1h', '10d']);
});

test('modes', () => {
  fc.assert(fc.property(fc.nat(0o777), (mode) => parseMode(`0${mode.toString(8)}`) === mode));
  for (const text of ['', '8', '1000', 'rw', '-1']) expect(() => parseMode(text)).toThrow('octal');
});

test('durations in words', () => {
  const words = {
    '10min': 6e5,
    '1hour': 36e5,
    '2 days': 1728e5,
    '1 Hr 30 mins': 54e5,
    '5msec': 5,
    '1M': 6e4,
  };
  for (const [text, milliseconds] of Object.entries(words))
    expect(parseDuration(text)).toBe(milliseconds);
  for (const text of ['1month', '1 mo', '2y']) expect(() => parseDuration(text)).toThrow('in days');
});
