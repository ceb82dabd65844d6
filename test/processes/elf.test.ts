import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { findSymbols } from '../../src/processes/code/elf';
import { needing } from '../support/needs';
import { compiled, output, run } from '../support/run';
import fc from 'fast-check';

const WANTED = ['semop', 'shmat', 'shm_open', 'msgrcv', 'read', 'malloc', 'open'];
const symbolsOf = (bytes, wanted = WANTED) =>
  findSymbols((into, at) => bytes.subarray(at).copy(into), wanted);

needing('nm', 'perl')('imports agree with nm', () => {
  for (const path of ['/usr/bin/perl', '/bin/sh', '/usr/bin/ipcs', process.execPath]) {
    const listed = output(run(['nm', '-D', '--undefined-only', path])).match(/\w+(?=@|$)/gm);
    expect([...symbolsOf(readFileSync(path)).imported].sort(), path).toEqual(
      WANTED.filter((name) => listed.includes(name)).sort(),
    );
  }
});

needing('gcc')('no name is missed in tables that are read in pieces', () => {
  const names = Array.from({ length: 3000 }, (_, at) => `v${at}_with_a_name_of_some_length_${at}`);
  const library = compiled('lib.so', `int ${names.join()};`, '-shared');
  expect([...symbolsOf(readFileSync(library), names).exported].sort()).toEqual(names.sort());
});

test('no damage makes it throw', () => {
  const whole = readFileSync('/bin/sleep');
  const place = fc.oneof(fc.nat(900), fc.nat(whole.length - 1));
  const damage = fc.array(fc.tuple(place, fc.constantFrom(0, 1, 2, 0x7f, 0xff)), { maxLength: 30 });
  fc.assert(
    fc.property(damage, fc.nat(2 * whole.length), (changes, length) => {
      const bytes = Buffer.from(whole);
      for (const [at, value] of changes) bytes[at] = value;
      return [...symbolsOf(bytes.subarray(0, length)).imported].every((name) =>
        WANTED.includes(name),
      );
    }),
  );
});
