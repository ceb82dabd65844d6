import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { formatSnapshot, parseSnapshot } from '../../src/cleanup/snapshot-file';
import { ipckit, json, ok } from '../support/in-process';
import { assertValueOrFailure } from '../support/properties';
import { bash, failure, holder, lines, output, peer, read, ROOT, scratch } from '../support/run';
import fc from 'fast-check';

const VERSION_1 = read(`${ROOT}/test/fixtures/snapshot-v1.json`);
const cleanSince = (input) => ipckit('clean --since - --yes --json', { input });
const removed = (result) =>
  JSON.parse(output(result))
    .filter(({ action }) => action === 'removed')
    .map(({ ref }) => ref)
    .sort();

test('what is new and not in use goes, whatever its age or contents', async () => {
  peer('leak_all("/old"); shm_open("/remade"); shm_open("/renamed")');
  const file = `${scratch()}/before.json`;
  writeFileSync(file, ok('snapshot'));
  rmSync('/dev/shm/remade');
  renameSync('/dev/shm/renamed', '/dev/shm/moved');
  const leaks = peer(
    'shm_open("/remade"); out(leak_all() + [f"msg:{send(msgget(), bytes(1))}", f"sem:{semget()}", "shm:/remade"])',
  );
  await holder('shm_open("/held"); out()');
  const report = json(`clean --since ${file} --yes`);
  expect(report.map(({ ref, action }) => `${action} ${ref}`).sort()).toEqual([
    'kept shm:/held',
    ...leaks.map((ref) => `removed ${ref}`).sort(),
  ]);
  expect(lines(ok('ls -q'))).toHaveLength(8);
});

test('a snapshot is read as Windows tools and formatters save it', () => {
  peer('shmget()');
  const text = JSON.stringify(JSON.parse(ok('snapshot')), null, 2)
    .replaceAll('\n', '\r\n')
    .replace('Z"', '+00:00"');
  for (const input of [`\ufeff${text}\r\n\r\n`, Buffer.from(`\ufeff${text}`, 'utf16le')]) {
    const id = peer('out(shmget())');
    expect(removed(cleanSince(input))).toEqual([`shm:${id}`]);
  }
});

test('a snapshot that cannot be trusted is refused, and nothing is removed', () => {
  const good = ok('snapshot');
  const edited = (changes) => JSON.stringify({ ...JSON.parse(good), ...changes });
  const cases = [
    ['', 'empty'],
    [good.slice(0, -3), 'cut short'],
    ['[]', 'not made by'],
    [edited({ version: 2 }), 'newer ipckit'],
    [edited({ objects: undefined }), 'objects'],
    [edited({ count: 3 }), 'count'],
    [edited({ boot: 'other' }), 'another boot'],
    [output(bash('unshare --ipc ipckit snapshot')), 'another IPC namespace'],
    [
      output(bash("unshare --mount sh -c 'mount -t tmpfs none /dev/shm; ipckit snapshot'")),
      'another /dev/shm',
    ],
  ];
  peer('leak_all()');
  for (const [input, cause] of cases)
    expect(cleanSince(input)).toMatchObject(failure(2, cause, 'nothing was removed'));
  expect(ipckit('clean --yes --since /no/such/file')).toMatchObject(failure(2, '/no/such/file'));
  expect(ipckit('clean --yes --since /dev/zero')).toMatchObject(failure(2, '128 MiB'));
  expect(lines(ok('ls -q'))).toHaveLength(6);
});

test('a sort that the snapshot could not list is left alone', () => {
  const input = JSON.stringify({ ...JSON.parse(ok('snapshot')), unlisted: ['posix msg'] });
  peer('mq_open("/q"); shm_open("/m")');
  expect(removed(cleanSince(input))).toEqual(['shm:/m']);
});

test('a version 1 file opens whole', () => {
  const { objects, ...rest } = parseSnapshot(VERSION_1);
  expect(objects.map(({ ref }) => ref)).toEqual([
    'msg:0',
    'msg:/a%20b',
    'sem:0',
    'sem:/a%20b',
    'shm:0',
    'shm:/a%20b',
  ]);
  expect(rest).toMatchObject({
    taken: Date.parse(JSON.parse(VERSION_1).taken) / 1000,
    unlisted: [],
  });

  const { boot, ipcNamespace, ipcNamespaceId, shmDevice, taken } = JSON.parse(ok('snapshot'));
  peer('msgget(); msgget()');
  expect(
    removed(
      cleanSince(
        JSON.stringify({
          ...JSON.parse(VERSION_1),
          boot,
          ipcNamespace,
          ipcNamespaceId,
          shmDevice,
          taken,
        }),
      ),
    ),
  ).toEqual(['msg:1']);
});

test('snapshots round-trip, and no damaged one loses objects unnoticed', () => {
  const entry = fc.oneof(
    fc.nat().map((id) => ({ ref: `sem:${id}`, inode: null })),
    fc.nat().map((inode) => ({ ref: `shm:/${inode}`, inode })),
  );
  fc.assert(
    fc.property(fc.array(entry), (objects) => {
      const snapshot = { ...parseSnapshot(VERSION_1), objects };
      expect(parseSnapshot(formatSnapshot(snapshot))).toEqual(snapshot);
    }),
  );
  const damaged = fc
    .tuple(fc.nat(VERSION_1.length), fc.nat(60), fc.oneof(fc.constant(''), fc.json()))
    .map(([at, length, patch]) => VERSION_1.slice(0, at) + patch + VERSION_1.slice(at + length));
  assertValueOrFailure(
    fc.oneof(damaged, fc.json()),
    parseSnapshot,
    ({ objects }) => objects.length === 6,
  );
});
