import fc from 'fast-check';
import { Failure } from '../../src/base/errors';

/** How many generated inputs to try where each one starts a process. The soak tries more. */
export const PROCESS_RUNS = Number(process.env.PROCESS_RUNS ?? 25);

/** Any text, and text made of the pieces that a parser looks for. */
export function textFrom(...pieces) {
  const piece = fc.oneof(
    fc.constantFrom(...pieces),
    fc.nat(70000).map(String),
    fc.bigInt().map(String),
  );
  return fc.oneof(fc.string({ unit: 'binary' }), {
    weight: 6,
    arbitrary: fc.array(piece, { maxLength: 6 }).map((all) => all.join('')),
  });
}

/** For all `inputs`, `parse` gives a value that `isRight` accepts, or a message for the user. */
export function assertValueOrFailure(inputs, parse, isRight) {
  fc.assert(
    fc.property(inputs, (input) => {
      let value;
      try {
        value = parse(input);
      } catch (error) {
        return error instanceof Failure && error.message !== '';
      }
      return isRight(value);
    }),
  );
}
