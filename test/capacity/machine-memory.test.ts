import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { named } from '../support/named';
import {
  holder,
  ipckit,
  json,
  lines,
  mount,
  ok,
  overlayFile,
  read,
  scratch,
  until,
} from '../support/run';

const M = 1 << 20;
const total = (rows) => rows.reduce((sum, { bytes }) => sum + bytes, 0);
const shmem = () => /^Shmem: +(\d+)/m.exec(read('/proc/meminfo'))[1] * 1024;
const file = (name, megabytes) => `os.write(shm_open("/${name}", 0), bytes(${megabytes} << 20))`;
const segment = (megabytes) =>
  `ct.memset(attach(shmget(0, ${megabytes} << 20)), 1, ${megabytes} << 20)`;
const memfd = (name, megabytes) =>
  `m = os.memfd_create("${name}"); os.write(m, bytes(${megabytes} << 20))`;

/** Each size is staged once, so a row that is counted twice or missed shows. */
async function stage() {
  const [ours, theirs] = [scratch(), scratch()];
  mount('tmpfs', ours);
  writeFileSync(`${ours}/log`, Buffer.alloc(11 * M));
  await holder(`${file('host', 10)}; ${segment(9)}; out()`);
  const db = await holder(
    `${file('db', 8)}; ${segment(7)}; ${memfd('db', 6)}; ${file('gone', 5)}; os.unlink("/dev/shm/gone")
os.system("mount -t tmpfs none ${theirs} && head -c 4M /dev/zero >${theirs}/f"); out()`,
    named('db'),
  );
  await holder(`${file('nccl', 3)}; out()`, named('gpu', { ipc: false }));
  await holder(`${memfd('side', 2)}; out()`, named('side', { shm: false }));
  return { ours, theirs, db };
}
const STAGED = 65 * M;

test('-A finds each staged thing once, in its container', async () => {
  const before = new Set(json('shm usage -A').map(({ name }) => name));
  const { ours, theirs, db } = await stage();
  const rows = json('shm usage -A').filter(({ name }) => !before.has(name));
  expect(
    rows.map(({ container, source, name, bytes }) => [container, source, name, bytes / M]),
  ).toEqual([
    [null, 'tmpfs', ours, 11],
    [null, 'posix', 'shm:/host', 10],
    [null, 'sysv', 'shm:0', 9],
    ['db', 'posix', 'shm:/db', 8],
    ['db', 'sysv', 'shm:0', 7],
    ['db', 'memfd', 'memfd:db', 6],
    ['db', 'unlinked', '/dev/shm/gone', 5],
    ['db', 'tmpfs', theirs, 4],
    ['gpu', 'posix', 'shm:/nccl', 3],
    ['side', 'memfd', 'memfd:side', 2],
  ]);
  expect(rows[3]).toMatchObject({ nsPid: db.pid, processes: [{ pid: db.pid }] });
  expect(json('shm usage --by container').filter(({ name }) => name)).toMatchObject([
    { name: 'db', bytes: 30 * M, count: 5 },
    { name: 'gpu', bytes: 3 * M, count: 1 },
    { name: 'side', bytes: 2 * M, count: 1 },
    { name: 'unaccounted', count: 1 },
  ]);
});

test("the rows add up to the kernel's Shmem, and staged memory is not left to unaccounted", async () => {
  // The machine's own tmpfs mounts, and Shmem itself, change while other tests run.
  const theirs = new Set(json('shm usage -A').map(({ name }) => name));
  await stage();
  const rows = await until(() => {
    const now = json('shm usage -A');
    return Math.abs(total(now) - shmem()) < M && now;
  }, 100);
  expect(rows.at(-1)).toMatchObject({ source: 'unaccounted', container: null });
  expect(total(rows.filter(({ name }) => !theirs.has(name)))).toBe(STAGED);
});

test('metrics -A has the same bytes, and every grouping has the same total', async () => {
  await stage();
  overlayFile('/proc/meminfo', 'Shmem:   1073741824 kB\n');
  for (const by of ['program', 'owner', 'source'])
    expect(total(json(`shm usage -A --by ${by}`)), by).toBe(2 ** 40);
  const series = lines(ok('metrics -A')).filter((line) => line.startsWith('ipckit_shm_bytes'));
  expect(total(series.map((line) => ({ bytes: Number(line.split(' ').at(-1)) })))).toBe(2 ** 40);
  expect(series).toContain(
    `ipckit_shm_bytes{container="db",source="memfd",program="python3"} ${6 * M}`,
  );
  expect(ipckit('shm usage -A').stderr).not.toContain('elsewhere');
});
