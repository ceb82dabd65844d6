import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromBytes } from '../../src/base/text';
import { parseChanges } from '../../src/libc/fanotify';
import { KernelTypes } from '../../src/procfs/btf';
import { parseBootOffset } from '../../src/procfs/time-offsets';
import { parseCallerText, parseRecord, RECORD } from '../../src/trace/call-record';
import { unitOf } from '../../src/trace/callers';
import { entryAt } from '../../src/trace/folders';
import { jsonLine, summaryLines, textLine } from '../../src/trace/lines';
import { assertValueOrFailure, textFrom } from '../support/properties';

const bytesOf = (options) => fc.uint8Array(options).map((array) => Buffer.from(array));
const names = bytesOf({ min: 1, minLength: 1, maxLength: 255 });
const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
const NUL = Buffer.of(0);

/** `bytes` with a few of them changed, and perhaps cut short. */
const damaged = (bytes) =>
  fc
    .tuple(
      fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { maxLength: 3 }),
      fc.option(fc.nat(bytes.length), { freq: 2, nil: undefined }),
    )
    .map(([changes, length]) => {
      const copy = Buffer.from(bytes);
      for (const [at, byte] of changes) copy[at] = byte;
      return copy.subarray(0, length);
    });

function fanotifyEvent(mask, pid, name) {
  const tail = Buffer.concat([name, Buffer.alloc(4 - (name.length % 4))]);
  const info = words(2 | ((28 + tail.length) << 16), 0, 0, 8, 1, 0, 0);
  return Buffer.concat([words(52 + tail.length, 3 | (24 << 16), mask, 0, -1, pid), info, tail]);
}

test('fanotify events keep their order, PIDs and every byte of their names', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.boolean(), fc.nat(), names)), (all) => {
      const events = all.map(([added, pid, name]) => fanotifyEvent(added ? 256 : 512, pid, name));
      expect(parseChanges(Buffer.concat(events))).toEqual(
        all.map(([added, pid, name]) => ({
          name: fromBytes(name),
          pid,
          added,
          removed: !added,
          isFolder: false,
        })),
      );
    }),
  );
  expect(parseChanges(words(24, 3 | (24 << 16), 0x4000, 0, -1, 0))).toEqual(['overflow']);
});

test('damaged fanotify events give no empty name and no error', () => {
  const event = fanotifyEvent(256, 7, Buffer.from('name'));
  assertValueOrFailure(damaged(Buffer.concat([event, event])), parseChanges, (changes) =>
    changes.every((change) => change === 'overflow' || change.name !== ''),
  );
});

function record(path, commandLine) {
  const fixed = Buffer.alloc(RECORD.text);
  fixed.writeBigInt64LE(-17n, RECORD.result);
  fixed.writeUInt16LE(path.length + 1, RECORD.lengths);
  fixed.writeUInt16LE(commandLine.length, RECORD.lengths + 4);
  return Buffer.concat([fixed, path, NUL, Buffer.from(`${commandLine}short\0`)]);
}

test('a record gives its path, and the short name where it has no command line', () => {
  fc.assert(
    fc.property(names, fc.boolean(), (path, hasLine) => {
      const bytes = Buffer.concat([NUL, record(path, hasLine ? 'make\0all\0' : ''), NUL]);
      const parsed = parseRecord(bytes, 1, bytes.length - 1);
      expect(parsed).toMatchObject({
        result: -17,
        paths: [{ text: fromBytes(path) }, { text: '' }],
      });
      expect(parseCallerText(parsed).command).toBe(hasLine ? 'make all' : 'short');
    }),
  );
  assertValueOrFailure(
    damaged(record(Buffer.from('/dev/shm/x'), 'rm')),
    (bytes) => parseRecord(bytes, 0, bytes.length),
    (parsed) => parsed === undefined || parsed.paths.length === 2,
  );
});

// struct outer { int a; union { int b; }; }, with the union at byte 8.
const STRINGS = Buffer.from('\0outer\0a\0b\0');
const TYPES = words(
  ...[0, 1 << 24, 4, 32],
  ...[0, (5 << 24) | 1, 4, 9, 1, 0],
  ...[1, (4 << 24) | 2, 16, 7, 1, 0, 0, 2, 64],
);
const BTF = Buffer.concat([
  words(0x1eb9f, 24, 0, TYPES.length, TYPES.length, STRINGS.length),
  TYPES,
  STRINGS,
]);

test('BTF gives the offsets of members, also inside a nameless union', () => {
  const types = new KernelTypes(BTF);
  expect([types.offsetOf('outer', 'a'), types.offsetOf('outer', 'b')]).toEqual([0, 8]);
  expect(types.sizeOf('outer')).toBe(16);
  expect(() => types.offsetOf('outer', 'c')).toThrow("this kernel's struct outer has no c");
  expect(() => types.sizeOf('other')).toThrow('this kernel has no struct other');
});

test('damaged BTF gives an offset or a message', () => {
  const parse = (bytes) => new KernelTypes(bytes).offsetOf('outer', 'b');
  assertValueOrFailure(damaged(BTF), parse, Number.isInteger);
});

test('the offset of a time namespace is read with its sign', () => {
  fc.assert(
    fc.property(fc.integer(), (seconds) => {
      const text = `monotonic           5         0\nboottime  ${seconds} 500000000\n`;
      expect(parseBootOffset(text)).toBe(seconds + 0.5);
    }),
  );
  expect(parseBootOffset('')).toBe(0);
});

test.each([
  ['/dev/shm/a', undefined, { folder: 'shm', name: 'a' }],
  ['/dev/shm//./a/', undefined, { folder: 'shm', name: 'a' }],
  ['/dev/mqueue/a', undefined, { folder: 'mqueue', name: 'a' }],
  ['./a', 'shm', { folder: 'shm', name: 'a' }],
  ['/proc/1/root/dev/shm/a', undefined, { folder: undefined, name: 'a' }],
  ['/dev/shm/../a', undefined, { folder: undefined, name: 'a' }],
  ['/dev/shm/a/b', undefined, undefined],
  ['/dev/shm/', undefined, undefined],
  ['a/b', 'shm', undefined],
  ['a', undefined, undefined],
])('the path %s from %s', (text, from, entry) => {
  expect(entryAt({ text, from })).toEqual(entry);
});

const ID = 'ab'.repeat(32);

test.each([
  ['', undefined],
  ['system.slice/apache2.service', 'apache2.service'],
  ['system.slice/systemd-udevd.service/udev', 'systemd-udevd.service'],
  ['user.slice/user-7.slice/user@7.service/app.slice/x.scope', 'x.scope'],
  ['system.slice/slurmstepd.scope/job_71/step_0/user/task_0', 'job_71'],
  ['system.slice/other.service/job_71', 'other.service'],
  [`system.slice/docker-${ID}.scope`, 'docker:abababababab'],
  [`docker/${ID}`, 'docker:abababababab'],
  [
    `system.slice/containerd.service/kubepods-pod1.slice:cri-containerd:${ID}`,
    'containerd:abababababab',
  ],
  ['lxc.payload.web/system.slice/cron.service', 'cron.service'],
])('the unit of the cgroup /%s', (cgroup, unit) => {
  expect(unitOf(cgroup)).toBe(unit);
});

test('any path gives a single file name or nothing', () => {
  assertValueOrFailure(
    textFrom('/', '.', '..', '/dev/shm/', '/proc/'),
    (text) => entryAt({ text, from: 'shm' }),
    (entry) => entry === undefined || !/^\.{0,2}$|\//.test(entry.name),
  );
});

test('any command line stays one harmless line', () => {
  fc.assert(
    fc.property(textFrom('\n', '\x1b[2J', '\x9b', '\u202e', '"', '\\'), (command) => {
      const actor = { pid: 1, command, parents: [command], unit: command };
      const event = { time: 5, event: 'create', family: 'sysv', kind: 'sem', actor };
      for (const format of [jsonLine, textLine])
        expect(format(event, 1000)).toMatch(/^[^\x00-\x1f\x7f-\x9f\u202e]+\n$/);
      expect(JSON.parse(jsonLine(event, 1000))).toMatchObject({
        time: '1970-01-01T00:00:01.005Z',
        command: command || null,
      });
    }),
  );
});

test('a long summary counts the commands that it leaves out', () => {
  const makers = Array.from({ length: 23 }, (_, i) => ({ command: `c${i}`, refs: [`sem:${i}`] }));
  const lines = summaryLines(makers);
  expect([lines.length, lines[0], lines.at(-1)]).toEqual([
    22,
    '23 objects were made and are still there:',
    '  3 by 3 other commands',
  ]);
});
