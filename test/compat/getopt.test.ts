import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BadUsage, getopt } from '../../src/compat/getopt';

const OPTIONS = {
  all: { flags: '-a, --all[=KIND]' },
  id: { flags: '-i, --id <ID>' },
  idle: { flags: '--idle' },
  verbose: { flags: '-v, --verbose' },
};
const parse = (args) => [...getopt(OPTIONS, args, false)];

test('every spelling of an option gives back its value', () => {
  fc.assert(
    fc.property(fc.string({ minLength: 1 }), (value) => {
      for (const args of [['-i', value], [`-i${value}`], ['--id', value], [`--id=${value}`]]) {
        expect(parse(args)).toEqual([{ option: 'id', value }]);
      }
      expect(parse([`-va${value}`])).toEqual([{ option: 'verbose' }, { option: 'all', value }]);
      expect(parse(['--', value])).toEqual([{ operand: value }]);
    }),
  );
});

test('any command line gives known options or a usage error', () => {
  fc.assert(
    fc.property(fc.array(fc.stringMatching(/^-{0,3}[aidvle=é]{0,5}$/)), (args) => {
      let tokens;
      try {
        tokens = parse(args);
      } catch (error) {
        return error instanceof BadUsage;
      }
      return tokens.every((token) => args.includes(token.operand) || token.option in OPTIONS);
    }),
  );
});
