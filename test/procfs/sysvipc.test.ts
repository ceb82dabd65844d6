import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Failure } from '../../src/base/errors';
import { parseSysvipc } from '../../src/procfs/sysvipc';

const SEM =
  '       key      semid perms      nsems   uid   gid  cuid  cgid      otime      ctime\n';
const OLD_SHM = 'key shmid perms size cpid lpid nattch uid gid cuid cgid atime dtime ctime\n';
const row = (id) => `-1056964606 ${id} 640 3 1 2 3 4 5 6\n`;

/** The text arrives `step` bytes at a time, which cuts rows anywhere. */
function parse(kind, text, step = 7) {
  const table = { objects: [], unreadable: [] };
  let at = 0;
  const read = (buffer, offset) => buffer.write(text.slice(at, (at += step)), offset, 'latin1');
  parseSysvipc(kind, read, {
    object: (object) => table.objects.push(object),
    unreadable: (row) => table.unreadable.push(row),
  });
  return table;
}

test('keys are unsigned and modes octal', () => {
  expect(parse('sem', SEM + row(0)).objects).toEqual([
    {
      family: 'sysv',
      kind: 'sem',
      key: 0xc1000002,
      id: 0,
      mode: 0o640,
      nsems: 3,
      uid: 1,
      gid: 2,
      cuid: 3,
      cgid: 4,
      lastOp: 5,
      changed: 6,
    },
  ]);
});

test('an rss far above the size, as huge pages give from Linux 6.7, is cut to the size', () => {
  const resident = (size, rss) =>
    parse('shm', `${OLD_SHM.trim()} rss swap\n0 1 600 ${size} 1 1 1 0 0 0 0 0 0 9 ${rss} 0\n`)
      .objects[0].resident;
  expect([resident(2 ** 30, 2 ** 39), resident(100, 4096)]).toEqual([2 ** 30, 4096]);
});

test('an old kernel has no rss or swap, and a size past 2^53 is exact', () => {
  const [segment] = parse(
    'shm',
    `${OLD_SHM}0 1 1600 4611686018427387905 1 1 1 0 0 0 0 0 0 9\n`,
  ).objects;
  expect(segment).toMatchObject({
    bytes: 2n ** 62n + 1n,
    mode: 0o1600,
    resident: undefined,
    changed: 9,
  });
});

test('a repeated row is listed once', () => {
  expect(parse('sem', SEM + row(1) + row(2) + row(1), 4096).objects.map(({ id }) => id)).toEqual([
    1, 2,
  ]);
});

test.each([
  '1 2 3',
  'x',
  '1 2 689 3 1 2 3 4 5 6',
  '1 2-3 6 3 1 2 3 4 5',
  `${row(7).trim()} 8`,
  `${row(7).trim()} -`,
])('the row %j is reported, and the others are kept', (bad) => {
  const { objects, unreadable } = parse('sem', `${SEM}${row(1)}${bad}\n${row(2)}`);
  expect([objects.map(({ id }) => id), unreadable]).toEqual([[1, 2], [bad]]);
});

test('a row that is cut short is not trusted', () => {
  expect(parse('sem', SEM + row(1).trim()).objects).toEqual([]);
});

test('a missing column is a clear error', () => {
  expect(() => parse('sem', 'key semid\n')).toThrow(Failure);
});

test('rows round-trip in any order of columns', () => {
  const names = SEM.trim().split(/ +/);
  const value = fc.integer({ min: 0, max: 2 ** 31 - 1 });
  const cells = fc.record(
    Object.fromEntries(names.map((name) => [name, name === 'key' ? fc.integer() : value])),
  );
  fc.assert(
    fc.property(fc.shuffledSubarray(names, { minLength: names.length }), cells, (order, set) => {
      const text = order
        .map((name) => set[name].toString(name === 'perms' ? 8 : 10).padStart(7))
        .join(' ');
      expect(parse('sem', `${order.join(' ')}\n${text}\n`).objects).toMatchObject([
        { id: set.semid, key: set.key >>> 0, mode: set.perms, uid: set.uid, lastOp: set.otime },
      ]);
    }),
  );
});

test('every line of junk is read or reported', () => {
  const line = fc.oneof(
    fc.stringMatching(/^[-\d x]{0,40}$/),
    fc.stringMatching(/^(-?[0-7]{1,3} ){9,11}$/),
  );
  fc.assert(
    fc.property(line, (text) => {
      const { objects, unreadable } = parse('sem', `${SEM}${text}\n`);
      expect(objects.length + unreadable.length).toBe(text.trim() ? 1 : 0);
      const cells = text.trim().split(/ +/);
      if (objects.length > 0) expect(cells.filter((cell) => /^-?\d+$/.test(cell))).toHaveLength(10);
    }),
  );
});
