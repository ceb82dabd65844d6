import { chownSync, linkSync, mkdirSync, statfsSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseDefaultPool } from '../../src/procfs/hugepages';
import { ipckit, json, ok } from '../support/in-process';
import { needing } from '../support/needs';
import {
  asUser,
  contained,
  failure,
  holder,
  IPCKIT,
  mount,
  NOBODY,
  overlayFile,
  peer,
  run,
} from '../support/run';

const M = 1 << 20;
const IN_FOLDER = ['posix', 'folder', 'unlinked', 'unaccounted'];
const total = (rows) =>
  rows
    .filter(({ source }) => IN_FOLDER.includes(source))
    .reduce((sum, { bytes }) => sum + bytes, 0);
const heldBy = (rows, pid) =>
  rows.filter(({ processes }) => processes.some((each) => each.pid === pid));
function usedByDf() {
  const { blocks, bfree, bsize } = statfsSync('/dev/shm');
  return (blocks - bfree) * bsize;
}
const HIDDEN = `
f = shm_open('/open', 0); os.write(f, bytes(7 << 20)); os.unlink('/dev/shm/open')
g = shm_open('/mapped', 9 << 20); ct.memset(libc.mmap(None, ct.c_size_t(9 << 20), 3, 1, g, ct.c_long(0)), 1, 6 << 20); os.close(g); os.unlink('/dev/shm/mapped')
m = os.memfd_create('cache'); os.write(m, bytes(5 << 20)); twice = mmap.mmap(m, 4096)
a = mmap.mmap(-1, 8 << 20); a.write(bytes(4 << 20))
ct.memset(attach(shmget(0, 9 << 20)), 1, 3 << 20); sem_open('/lock')
if not os.fork(): stay()
out()`;

needing('other users')(
  'every source is found once, and /dev/shm adds up to what df says',
  async () => {
    const { pid } = await holder(HIDDEN);
    mkdirSync('/dev/shm/qb/inner', { recursive: true });
    writeFileSync('/dev/shm/qb/inner/data', Buffer.alloc(2 * M));
    writeFileSync('/dev/shm/file', Buffer.alloc(M));
    for (const link of ['link', 'qb/link']) linkSync('/dev/shm/file', `/dev/shm/${link}`);
    const before = ok('ipcs -m -t');
    const rows = json('shm usage');
    expect(
      heldBy(rows, pid).map(({ source, name, bytes, processes }) => [
        source,
        name,
        bytes,
        processes.length,
      ]),
    ).toEqual([
      ['unlinked', '/dev/shm/open', 7 * M, 2],
      ['unlinked', '/dev/shm/mapped', 6 * M, 2],
      ['memfd', 'memfd:cache', 5 * M, 2],
      ['anonymous', 'shared mapping', 4 * M, 2],
      ['sysv', 'shm:0', 3 * M, 2],
      ['posix', 'sem:/lock', 4096, 2],
    ]);
    expect(rows).toContainEqual({
      source: 'folder',
      name: 'shm:/qb/',
      bytes: 2 * M,
      uid: 0,
      owner: 'root',
      processes: [],
    });
    expect([
      total(rows),
      rows.some(({ source }) => source === 'unaccounted'),
      ok('ipcs -m -t'),
    ]).toEqual([usedByDf(), false, before]);
    expect(json(`who --pid ${pid}`).map(({ ref }) => ref)).toEqual([
      'sem:/lock',
      'shm:0',
      'unlinked:/open',
      'unlinked:/mapped',
    ]);
  },
);

needing('other users')(
  'an ordinary user gets estimates and the rest as unaccounted, and is told so',
  async () => {
    await holder(
      'f = shm_open("/roots", 0); os.write(f, bytes(1 << 20)); os.unlink("/dev/shm/roots"); out()',
    );
    const usage = () => run(asUser(NOBODY, [IPCKIT, 'shm', 'usage', '--json']));
    expect(JSON.parse(usage().stdout)).toContainEqual(
      expect.objectContaining({
        source: 'unaccounted',
        bytes: M,
        name: expect.stringContaining('may not look at'),
      }),
    );
    await holder(HIDDEN, (command) => asUser(NOBODY, command));
    const { stdout, stderr } = usage();
    expect([total(JSON.parse(stdout)), stderr]).toEqual([
      usedByDf(),
      expect.stringContaining('the size is shown'),
    ]);
  },
);

needing('other users')('limits names the real top user of /dev/shm', async () => {
  mount('tmpfs', '/dev/shm', 'size=8M');
  await holder(
    'f = shm_open("/x", 0); os.write(f, bytes(7 << 20)); os.unlink("/dev/shm/x"); out()',
    (command) => asUser(7001, command),
  );
  writeFileSync('/dev/shm/small', 'x');
  expect(ipckit('limits --check 80')).toMatchObject(failure(5, 'top owners: 7001 (7M), root (4K)'));
});

needing('other users')('--by adds the rows up, largest first', async () => {
  await holder(
    'os.write(shm_open("/a", 0), bytes(3 << 20)); m = os.memfd_create("m"); os.write(m, bytes(2 << 20)); out()',
  );
  writeFileSync('/dev/shm/b', Buffer.alloc(M));
  chownSync('/dev/shm/b', 7001, 7001);
  const by = (what) => json(`shm usage --by ${what}`).map(Object.values);
  expect(['program', 'owner', 'source'].map(by)).toEqual([
    [
      ['python3', 5 * M, 2],
      [null, M, 1],
    ],
    [
      ['root', 5 * M, 2],
      ['7001', M, 1],
    ],
    [
      ['posix', 4 * M, 2],
      ['memfd', 2 * M, 1],
    ],
  ]);
  expect(ipckit('shm usage --by colour')).toMatchObject(failure(2, 'program'));
});

test('one line says how much of Shmem is elsewhere, if any is', () => {
  overlayFile('/proc/meminfo', 'Shmem:   3072 kB\n');
  writeFileSync('/dev/shm/a', Buffer.alloc(M));
  expect(ipckit('shm usage')).toMatchObject(failure(0, 'another 2M', 'Shmem'));
  writeFileSync('/dev/shm/b', Buffer.alloc(2 * M));
  expect(ipckit('shm usage').stderr).toBe('');
});

test("--ns shows that process's memory only", async () => {
  await holder('m = os.memfd_create("outside"); os.write(m, b"x"); out()');
  const { pid } = await holder(
    'f = shm_open("/x", 0); os.write(f, b"x"); os.unlink("/dev/shm/x"); out()',
    contained,
  );
  expect(json(`--ns ${pid} shm usage`)).toMatchObject([
    { source: 'unlinked', bytes: 4096, processes: [{ pid }] },
  ]);
});

test('--queues adds rows and metrics, and the columns say how full things are', async () => {
  await holder(
    'msgget(); send(send(msgget(0x51), bytes(8192)), bytes(8192)); mq_send(mq_open("/a b"), b"abc"); semop(semget(), 0, 4); semget(0, 2); attach(shmget()); out()',
  );
  expect(ipckit('limits --check 90').status).toBe(0);
  expect(ipckit('limits --check 90 --queues')).toMatchObject(failure(5, 'msg:0x00000051', '100%'));
  expect(ok('limits --queues --format prometheus').match(/^ipckit_queue.*a%20b.*/gm)).toEqual([
    'ipckit_queue_messages{queue="msg:/a%20b"} 1',
    'ipckit_queue_bytes{queue="msg:/a%20b"} 3',
    'ipckit_queue_fill_ratio{queue="msg:/a%20b"} 0.1',
  ]);
  expect(
    json('ls -o fill,value,pageSize').map((row) =>
      Object.values(row).find((value) => value !== null),
    ),
  ).toEqual([0, 100, 10, 4, undefined, peer('out(mmap.PAGESIZE)')]);
});

needing('other users', '/sys/kernel/mm/hugepages')(
  'huge pages are told from ordinary ones, without needing a pool',
  async () => {
    // With SHM_NORESERVE, no page is taken until one is touched.
    await holder('attach(shmget(0, 2 << 20, 0o600 | 0o4000 | NORESERVE | 21 << 26)); out()');
    expect(json('ls -o pageSize')).toEqual([{ pageSize: 2 * M }]);
    mount('hugetlbfs', '/mnt');
    peer('os.ftruncate(os.open("/mnt/file", os.O_CREAT | os.O_RDWR), 2 << 20)');
    expect(json('shm usage')).toContainEqual(
      expect.objectContaining({ source: 'hugetlbfs', name: '/mnt/file', bytes: 0 }),
    );
    const meminfo =
      'HugePages_Total:     100\nHugePages_Free:       40\nHugePages_Rsvd:        5\nHugepagesize:       2048 kB\n';
    expect(parseDefaultPool(meminfo)).toEqual({ pageSize: 2 * M, total: 100, used: 65 });
  },
);
