import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromBytes, printable, toBytes, wrap } from '../../src/base/text';

const edgy = fc.constantFrom(
  0x0a,
  0x41,
  0x80,
  0x9b,
  0xa0,
  0xbf,
  0xc2,
  0xe0,
  0xed,
  0xb2,
  0xf0,
  0xf4,
  0x90,
  0xff,
);
const bytes = fc.array(fc.oneof(edgy, fc.nat(255))).map((list) => Buffer.from(list));

test('any bytes survive the trip through a string', () => {
  fc.assert(fc.property(bytes, (data) => toBytes(fromBytes(data)).equals(data)));
});

test('UTF-8 decodes to itself', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), (text) => fromBytes(Buffer.from(text)) === text),
  );
});

test('printable text has no control characters or stray bytes', () => {
  fc.assert(fc.property(bytes, (data) => !/[\p{Cc}\p{Cs}]/u.test(printable(fromBytes(data)))));
  expect(printable('é\x1b[2J\n\u202e\udcff😀')).toBe('é\\x1b[2J\\x0a\\xe2\\x80\\xae\\xff😀');
});

test('wrapping loses nothing, and only a single word may be too long', () => {
  const word = fc.constantFrom('a', 'longer', "'ipckit", "ls'", 'a-very-long-word');
  fc.assert(
    fc.property(fc.array(word), fc.integer({ min: -2, max: 40 }), (words, width) => {
      const lines = wrap(words.join(' '), width);
      expect(lines.join(' ')).toBe(words.join(' '));
      expect(lines.filter((line) => line.length > width && line.includes(' '))).toEqual([]);
    }),
  );
});

test('wrapping keeps a quoted command on one line, if it fits on one', () => {
  const text = "start it with 'ipckit record -A' on the host";
  expect(wrap(text, 24)).toEqual(['start it with', "'ipckit record -A' on", 'the host']);
  expect(wrap(text, 14)).toEqual(['start it with', "'ipckit record", "-A' on the", 'host']);
});
