import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromBytes } from '../../src/base/text';
import { parseOperations } from '../../src/input/sem-operations';
import { parseTarget, refOf } from '../../src/ipc/refs';
import { assertValueOrFailure, textFrom } from '../support/properties';

const kind = fc.constantFrom('msg', 'sem', 'shm');

test('any name survives being printed as a ref, in safe characters', () => {
  const name = fc
    .uint8Array({ min: 1, minLength: 1, maxLength: 40 })
    .map((bytes) => `/x${fromBytes(Buffer.from(bytes.filter((byte) => byte !== 0x2f)))}`);
  fc.assert(
    fc.property(kind, name, (kind, name) => {
      const ref = refOf({ family: 'posix', kind, name });
      expect(ref).toMatch(/^\w+:\/([A-Za-z0-9._+,=@:-]|%[0-9A-F]{2})+$/);
      expect(parseTarget(ref)).toEqual({ family: 'posix', kind, name });
      expect(parseTarget(name, kind).name).toBe(name);
    }),
  );
});

test('every spelling of a key is the same key', () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 2 ** 32 - 1 }), (key) => {
      const hex = key.toString(16);
      for (const text of [
        `0x${hex}`,
        `0X${hex.toUpperCase()}`,
        `key:${key}`,
        `KEY:${key | 0}`,
        `SHM:0x${hex}`,
      ]) {
        expect(parseTarget(text, 'shm')).toEqual({ family: 'sysv', kind: 'shm', key });
      }
    }),
  );
});

test('a ref cannot leave /dev/shm', () => {
  for (const text of [
    'shm:/..',
    'shm:/%2E%2E',
    'shm:/a%2Fb',
    'shm:/a%00',
    'shm:/',
    'shm://a',
    'shm:/%zz',
    `sem:/${'x'.repeat(252)}`,
  ]) {
    expect(() => parseTarget(text)).toThrow(/name|hex/);
  }
});

test('any text is a target in range or a clear error', () => {
  const inRange = ({ id, key, name }) =>
    (id >= 0 && id < 2 ** 31) || (key > 0 && key < 2 ** 32) || /^\/[^/\0]+$/.test(name);
  assertValueOrFailure(
    textFrom('shm:', 'key:', '0x', 'ftok:', '/', ':', '%', '-', 'ff', '.'),
    (text) => parseTarget(text, 'shm'),
    inRange,
  );
});

test('operations read back, and never leave the range of a short', () => {
  fc.assert(
    fc.property(
      fc.nat(65533),
      fc.integer({ min: -32767, max: 32767 }),
      fc.boolean(),
      (num, delta, nowait) => {
        expect(parseOperations([`${num}-${num + 2}:${delta}${nowait ? ',nowait' : ''}`])).toEqual(
          [0, 1, 2].map((offset) => ({ num: num + offset, delta, nowait })),
        );
      },
    ),
  );
  const fit = (all) =>
    all.length > 0 &&
    all.every(({ num, delta }) => num >= 0 && num < 65536 && Math.abs(delta) < 32768);
  assertValueOrFailure(
    textFrom(':', '-', '+', ',nowait', ','),
    (text) => parseOperations([text]),
    fit,
  );
});
