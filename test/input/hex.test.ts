import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeHex, decodeHexLine } from '../../src/input/hex';
import { needing } from '../support/needs';
import { assertValueOrFailure, textFrom } from '../support/properties';
import { bash, failure, ok, output, peer } from '../support/run';

const decode = (text, limit = 1e6) => decodeHex(Buffer.from(text), limit);
const SAMPLES = [
  'hello',
  'a|b> c  d\n'.repeat(9),
  '\0'.repeat(256),
  `${'x'.repeat(70)}${'\0'.repeat(200)}\xff `,
].map((text) => Buffer.from(text, 'latin1'));

test('hex', () => {
  const spaced = (bytes) =>
    Buffer.from(Buffer.from(bytes).toString('hex').toUpperCase().replace(/../g, '$& \r\n'));
  fc.assert(fc.property(fc.uint8Array(), (bytes) => decode(spaced(bytes)).equals(bytes)));
  expect(decode(Buffer.from('\ufeff68 69\r\n', 'utf16le')).toString()).toBe('hi');
  for (const text of ['abc', 'zz']) expect(() => decode(text)).toThrow('--hex');
});

test('bytes with marks and separators', () => {
  for (const text of ['0x70 0x68', '70:68', '0x70, 0x68,', '\\x70\\x68', '0X7068', '70\u00a068'])
    expect(decode(text).toString()).toBe('ph');
  expect(decode('00000000 01020304\n00000001 0a0b0c0d')).toHaveLength(16);
  for (const text of ['0x7 0x8', '7:8', '0x6568 0x6c6c'])
    expect(() => decode(text)).toThrow('two digits');
});

needing('hexdump', 'xxd')('dumps of bytes give those bytes', () => {
  const tools = [
    'hexdump -C',
    'hexdump -Cv',
    'xxd',
    'xxd -a',
    'xxd -g1 -u',
    'xxd -c5',
    'xxd -p',
    'xxd -i',
    'od -tx1',
    'od -tx1z',
    'od -Ax -tx1',
    'od -Ad -tx1 -v',
    'od -An -v -tx1',
    'od -tx1 -w4',
  ];
  for (const tool of tools) {
    for (const input of SAMPLES) {
      const dump = bash(tool, { input }).stdout;
      expect([decode(dump), decode(`\ufeff\r\n${dump.replaceAll('\n', '\r\n')}`)], tool).toEqual([
        input,
        input,
      ]);
    }
  }
});

needing('hexdump', 'xxd')('dumps of words are refused, with a form that works', () => {
  for (const tool of [
    'od',
    'od -x',
    'od -b',
    'od -c',
    'od -tx4',
    'od -Ax -x',
    'od -An -x',
    'od -An',
    'hexdump',
    'hexdump -x',
    'xxd -e',
    'xxd -e -g2',
    'xxd -b',
  ])
    expect(() => decode(bash(tool, { input: SAMPLES[1] }).stdout), tool).toThrow("'od -tx1'");
});

needing('xxd')('so are those whose numbers all have two digits, or whose length is odd', () => {
  const tools = ['od -tu1', 'od -td1', 'od -tu1z', 'od -Ax -tu1', 'od -An -tu1', 'xxd -e -g2'];
  for (const tool of tools)
    for (const input of ['HEL', 'HELLO', 'HELLOW', 'HELLOWORLDHELLOWORLD'])
      expect(() => decode(bash(tool, { input }).stdout), tool).toThrow("'od -tx1'");
});

test('a dump with a line missing, cut short or too large is not misread', () => {
  const lines = bash('od -tx1', { input: SAMPLES[3] }).stdout.split('\n');
  expect(() => decode(lines.toSpliced(1, 1).join('\n'))).toThrow('line 2');
  expect(() => decode(lines.slice(0, 2).join('\n'))).toThrow('cut short');
  expect(decode('00000000  00 00  |..|\n*\nffffffffff00')).toBeUndefined();
  const pieces = ['0000000', '0000020', ' 00', ' 6865', '\n', '*', ':', '|', '0x'];
  assertValueOrFailure(textFrom(...pieces), decode, (bytes) => (bytes?.length ?? 0) <= 1e6);
});

test('our own dump goes back in, and a dump is never sent line by line', () => {
  peer('ct.memmove(attach(shmget(0, 999)) + 500, b"hello", 5); shmget(0, 999); msgget()');
  output(
    bash(
      'ipckit shm cat 0 --hex | ipckit shm write 1 --hex; cmp <(ipckit shm cat 0) <(ipckit shm cat 1)',
    ),
  );
  output(bash('printf hello | od -tx1 | ipckit msg send 0 --hex'));
  expect(bash('printf hello | od -tx1 | ipckit msg send 0 --hex --lines')).toMatchObject(
    failure(2, '--lines'),
  );
  expect(ok('msg recv 0 --all')).toBe('hello');
});

test.each([
  '0000: 68 65 6c 6c 6f',
  '00: 68 65 6c 6c 6f',
  '0x0000:  6865 6c6c 6f',
  '\t0x0000:  6865 6c6c 6f                             hello\n',
  '0x00000000: 68 65 6c 6c 6f',
  '0x0000:  6865 6c6c\n0x0004:  6f\n',
  '0000  68 65 6c 6c\n0004  6f\n',
  '0000: 68 65 6c  6c 6f',
  '00000000: 68 65 6c  6c 6f  hello',
])('the offsets of %j are not sent', (text) => {
  expect(decode(text).toString()).toBe('hello');
});

test('a text column that looks like hex is not sent', () => {
  expect(decode('0000: 61 62  ab').toString()).toBe('ab');
});

test.each([
  'od -An -tx4',
  'od -An -tx8',
  'od -An -b',
  'od -An -to4',
  'od -An -to8',
  'od -An -tu1',
  'od -An -d',
  'od -Ax -tx1 | head -1',
  'od -Ax -x | head -1',
])('%s is refused, with a form that works', (tool) => {
  for (const input of ['hell', 'hellohel']) {
    const dump = bash(tool, { input }).stdout;
    expect(() => decode(dump)).toThrow("'od -tx1'");
    expect(() => decodeHexLine(Buffer.from(dump.trimEnd()))).toThrow("'od -tx1'");
  }
});

test.each([
  '68656c6c6f\n',
  '000000\n',
  '  68656c6c\n',
  '6865 6c6c\n',
  '6c6c6568 6c65686f\n',
  ' 10 20 30\n',
  '70:68',
  '70: 68',
  '00: 68: 65',
  '6865: 6c6c',
  '0000:6865',
  '0000 68 65\n',
  '00000000 68 65\n',
  '000000',
  '000000 68 65',
])('%j is plain hex', (text) => {
  expect(decode(text).toString('hex')).toBe(text.replace(/[\s:]/g, ''));
});

test('an offset before bytes with commas is not sent', () => {
  expect(() => decode('0000: 68, 65')).toThrow("'od -tx1'");
});
