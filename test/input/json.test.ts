import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseJsonMessage } from '../../src/input/json-message';
import { splitJson } from '../../src/input/json-stream';
import { jsonProblem } from '../../src/input/json-syntax';
import { messageEncoder } from '../../src/output/messages';
import { ipckit, ok } from '../support/in-process';
import { textFrom } from '../support/properties';
import { bash, failure, peer } from '../support/run';

const parse = (text, family = 'sysv') =>
  parseJsonMessage({ bytes: Buffer.from(text), line: 1, column: 1 }, family);

/** The type and text of each message, when the input arrives `size` bytes at a time. */
async function messagesIn(text, size = 1) {
  const bytes = Buffer.from(text);
  const chunks = Array.from({ length: bytes.length / size + 1 }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  );
  const messages = [];
  for await (const pieces of splitJson(chunks, Infinity))
    messages.push(...pieces.map((piece) => parseJsonMessage(piece, 'sysv')));
  return messages.map(({ tag, body }) => [tag, String(body)]);
}

function parses(text) {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

test('the check agrees with JSON.parse', () => {
  const pieces = textFrom(...'{}[]",:\\ \n-.e', 'null', '"a"', '\\u00');
  fc.assert(
    fc.property(
      fc.oneof(fc.json({ maxDepth: 5 }), pieces),
      (text) => !jsonProblem(text) === parses(text),
    ),
  );
  expect(jsonProblem('{\n  "a": 1,,\n}')).toEqual({ why: 'it is not JSON', line: 2, column: 10 });
});

test('a printed message reads back the same', () => {
  const encode = messageEncoder({ family: 'sysv', json: true, hex: false, terminator: '\n' });
  const body = fc.oneof(
    fc.uint8Array(),
    fc.string({ unit: 'binary' }),
    fc.constant('\ufeff,"type":1}'),
  );
  fc.assert(
    fc.property(fc.bigInt(1n, 2n ** 63n - 1n), body, (tag, bytes) => {
      const read = parse(encode({ tag, body: Buffer.from(bytes) }));
      return BigInt(read.tag) === tag && read.body.equals(Buffer.from(bytes));
    }),
  );
});

test('lines, pretty-printed objects and arrays give the same messages, however they arrive', async () => {
  const message = fc.record({
    meta: fc.jsonValue({ maxDepth: 3 }),
    type: fc.integer({ min: 1 }),
    text: textFrom(...'{}[]",:\\\né\ufeff'),
  });
  const layouts = [
    (all) => all.map((each) => `\ufeff${JSON.stringify(each)}\r\n\n`).join(''),
    (all) => all.map((each) => JSON.stringify(each)).join(''),
    (all) => all.map((each) => JSON.stringify(each, null, 2)).join('\n'),
    (all) => all.map((each) => JSON.stringify([each])).join('\n'),
    (all) => `\ufeff${JSON.stringify(all, null, '\t')}\n`,
    (all) => JSON.stringify(all),
  ];
  await fc.assert(
    fc.asyncProperty(
      fc.array(message, { maxLength: 4 }),
      fc.constantFrom(...layouts),
      fc.integer({ min: 1, max: 99 }),
      async (all, layOut, size) => {
        const expected = all.map(({ type, text }) => [type, text]);
        expect(await messagesIn(layOut(all), size)).toEqual(expected);
      },
    ),
  );
});

test.each([
  ['{"text":"a"\n{"text":"b"}', 'line 1: it is cut short at column 12'],
  ['{"text":"a\n{"text":"b"}', 'line 1: it is cut short at column 11'],
  ['{"text":"é"} x', 'line 1: it is not JSON at column 14'],
  ['{\n  "text": "a",\n  oops\n}', 'line 3: it is not JSON at column 3'],
  ['[{"text":"é"},]', 'line 1: it is not JSON at column 15'],
  ['[{"text":"a"}{"text":"a"}]', 'line 1: it is not JSON at column 14'],
  ['[\n{"text":"a"},', 'line 2: the array is cut short'],
  ['{"meta":{"type":7},"type":"urgent","text":"b"}', `its 'type': '"urgent"'`],
  ['{"meta":{"type":7},"type":1.5,"text":"b"}', "its 'type': '1.5'"],
])('%j is refused', (text, cause) => expect(messagesIn(text)).rejects.toThrow(cause));

test("a type is the object's own, with all its digits", () => {
  const line =
    '{"a":{"type":7},"type":8,"\\u0074ype" : 9007199254740993 ,"b":[{"type":9}],"text":""}';
  expect(parse(line).tag).toBe(9007199254740993n);
});

test('a queue is saved and sent back whole', () => {
  peer(
    'send(send(msgget(), b"\\xff\\n", 2**62 + 1), b"", 3); q = mq_open("/q"); mq_send(q, b"a"); mq_send(q, b"b", 9)',
  );
  for (const queue of ['0', '/q']) {
    const saved = ok(`msg recv ${queue} --all --json`);
    const fromWindows = Buffer.from(`\ufeff${saved.replace('\n', '\r\n\r\n')}`, 'utf16le');
    const asArray = `[\n${saved.replace('\n', ',').replaceAll(',', ',\n  ')}\n]`;
    for (const input of [saved, fromWindows, asArray]) {
      ok(`msg send ${queue} --json`, { input });
      expect(ok(`msg recv ${queue} --all --json`)).toBe(saved);
    }
  }
});

test.each([
  ['{"type":1,"text":"a"', 'cut short at column 21'],
  ['{"priority":1,"text":"a"}', '--type'],
  ['{"type":0,"text":"a"}', "'type'"],
  ['{"text":"a","bytes":2}', "'bytes'"],
  ['{"base64":"!!"}', 'damaged'],
  ['{"type":null,"text":"a"}', "'type'"],
  ['[[]]', 'not an object'],
  ['{"typ":3,"text":"b"}', "'typ' looks like a misspelling of 'type'"],
])('send --json refuses %s', (line, cause) => {
  peer('msgget()');
  expect(ipckit('msg send 0 --json', { input: `{"text":"ok"}\n${line}\n` })).toMatchObject(
    failure(1, 'line 2', cause, 'sent 1 message'),
  );
});

test('junk below the size limit is refused at its first fault, in little memory', () => {
  const within = (make, line) =>
    bash(`${make} | NODE_OPTIONS=--max-old-space-size=200 ipckit ${line}`);
  const repeated = (character, size) => `head -c ${size} /dev/zero | tr '\\0' '${character}'`;
  expect(within(repeated('\\n', '100M'), 'rm -').status).toBe(0);
  expect(within('yes junk | head -c 120M', 'rm -')).toMatchObject(failure(2, 'line 1'));
  expect(within(repeated('\\377', '120M'), 'rm -')).toMatchObject(failure(2, 'line 1', 'longer'));
  expect(within('yes shm:1 | head -c 120M', 'rm -')).toMatchObject(failure(2, '1000000 refs'));
  expect(within(repeated('[', '20M'), 'clean -y --since -')).toMatchObject(
    failure(2, 'nested', 'line 1, column 34'),
  );
  expect(within("{ echo '['; yes '{},' | head -c 100M; }", 'clean -y --since -')).toMatchObject(
    failure(2, 'too many'),
  );
});

test.each([
  ['Type', 'type'],
  ['tpye', 'type'],
  ['mtype', 'type'],
  ['PRIORITY', 'priority'],
  ['priorty', 'priority'],
  ['prio', 'priority'],
  ['txt', 'text'],
  ['base_64', 'base64'],
])('%s is taken for a misspelling of %s, unless the line has a type', (field, name) => {
  const line = (more) => Buffer.from(JSON.stringify({ [field]: 3, text: 'b', ...more }));
  for (const family of ['sysv', 'posix'])
    expect(() => parse(line(), family)).toThrow(new RegExp(`'${field}'.*'${name}'`));
  expect(Number(parse(line({ type: 2 })).tag)).toBe(2);
});

test("fields of one's own are ignored", () => {
  const line = '{"text":"b","bytes":1,"id":1,"time":2,"next":3,"test":true,"topic":"x","":0}';
  expect(parse(line).tag).toBe(1);
});
