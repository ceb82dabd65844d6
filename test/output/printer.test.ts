import fc from 'fast-check';
import { expect, test } from 'vitest';
import { startCapture } from '../../src/base/capture';
import { Printer } from '../../src/output/printer';

test('an integer is printed as toString would, in any radix and width', () => {
  const edges = [0, 9, 10, 81919, 81920, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1, 2 ** 32];
  const value = fc.oneof(
    fc.constantFrom(...edges),
    fc.nat(100_000),
    fc.nat().map((n) => n * 2 + 1),
  );
  const cell = fc.tuple(value, fc.nat(14), fc.constantFrom(8, 10, 16), fc.nat(12));
  fc.assert(
    fc.property(fc.array(cell, { minLength: 20 }), (cells) => {
      const { capture, stop } = startCapture(9);
      const out = new Printer(9);
      for (const each of cells) out.integer(...each).text('|');
      out.flush();
      stop();
      const expected = cells.map(
        ([n, width, radix, digits]) => `${n.toString(radix).padStart(digits, '0').padEnd(width)}|`,
      );
      expect(capture.bytes.toString()).toBe(expected.join(''));
    }),
  );
});
