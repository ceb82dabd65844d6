import fc from 'fast-check';
import { expect, test } from 'vitest';
import { startCapture } from '../../src/base/capture';
import { STDOUT } from '../../src/base/stdio';
import { recordOf } from '../../src/output/column';
import { streamRows } from '../../src/output/formats';
import { jsonArray, toJson } from '../../src/output/json';

test('any value reads back the same', () => {
  fc.assert(
    fc.property(fc.jsonValue({ stringUnit: 'binary' }), (value) => {
      expect(JSON.stringify(JSON.parse(toJson(value)))).toBe(JSON.stringify(value));
    }),
  );
});

test('an order to a CI runner is escaped, also in a text of plain ASCII', () => {
  expect(toJson('##[error]x #[y]')).toBe('"##\\u005berror]x #[y]"');
});

test('the fast path prints exactly what toJson would, also for values that repeat', () => {
  const columns = ['a', 'b'].map((name, at) => ({ name, type: 'text', get: (row) => row[at] }));
  const text = fc.string({
    unit: fc.constantFrom('a', '##[', '"', '\\', '\x7f', '\n', 'é', '\udc80'),
  });
  const cell = fc.oneof(text, fc.maxSafeInteger(), fc.bigInt(), fc.boolean(), fc.constant(0.25));
  const runs = fc.array(fc.tuple(fc.tuple(cell, fc.option(cell)), fc.nat(40)), { maxLength: 4 });
  fc.assert(
    fc.property(runs, (each) => {
      const rows = each.flatMap(([row, count]) => Array(count).fill(row));
      const { capture, stop } = startCapture(STDOUT);
      streamRows((visit) => rows.forEach(visit), columns, 'json');
      stop();
      expect(String(capture.bytes)).toBe(jsonArray(rows.map((row) => recordOf(columns, row))));
    }),
  );
});
