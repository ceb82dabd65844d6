// The files are sparse and are mapped without a reservation, so no pool of huge pages is needed.
import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { needing } from '../../support/needs';
import {
  bash,
  bindMount,
  contained,
  failure,
  holder,
  IPCKIT,
  ipckit,
  json,
  lines,
  mount,
  ok,
  output,
  peer,
  run,
  scratch,
  sleep,
  words,
} from '../../support/run';

const withHugetlbfs = needing('other users', '/sys/kernel/mm/hugepages');
const CLEAN = 'clean --include-hugetlbfs --older-than 0';
const make = (path) => `f = os.open("${path}", os.O_CREAT | os.O_RDWR); os.ftruncate(f, 2 << 20)`;

function hugeFolder() {
  const folder = scratch();
  mount('hugetlbfs', folder);
  return folder;
}

withHugetlbfs('clean removes leftovers only when asked, and spares what is held', async () => {
  const huge = hugeFolder();
  mkdirSync(`${huge}/vm`);
  peer(`${make(`${huge}/spdk_pid71234map_0`)}; ${make(`${huge}/vm/a b71234map_1`)}`);
  // A process that starts well after them cannot know their generated names.
  await sleep(50);
  const MAP_SHARED_NORESERVE = 0x4001;
  const { pid } = await holder(
    `${make(`${huge}/live`)}; libc.mmap(None, ct.c_size_t(2 << 20), 3, ${MAP_SHARED_NORESERVE}, f, ct.c_long(0)); os.close(f); out()`,
  );
  writeFileSync('/dev/shm/spdk_pid71234map_0', '');
  expect(ipckit('clean --older-than 0 --yes --match /absent').stderr).toContain(
    'hugetlbfs also has 3 files; add --include-hugetlbfs',
  );
  expect(lines(ok('ls -q'))).toEqual(['shm:/spdk_pid71234map_0']);
  expect(json(`who ${huge}/live`)).toMatchObject([{ ref: `shm:${huge}/live`, pid, how: 'mapped' }]);
  expect(json(`stat ${huge}/live`)).toMatchObject([
    { name: `${huge}/live`, state: 'in-use', pageSize: 2 << 20 },
  ]);
  ok('clean --include-hugetlbfs --yes');
  expect(lines(ok('ls -q --include-hugetlbfs'))).toHaveLength(4);
  ok(`${CLEAN} --yes --exclude /dev/shm/*`);
  expect([readdirSync(huge).sort(), readdirSync(`${huge}/vm`), readdirSync('/dev/shm')]).toEqual([
    ['live', 'vm'],
    [],
    ['spdk_pid71234map_0'],
  ]);
  expect(ipckit(`rm shm:${huge}/live`)).toMatchObject(failure(0, `mapped in PID ${pid}`));
  expect(ipckit(`rm ${huge}/live`)).toMatchObject(failure(4, 'no such segment'));
});

withHugetlbfs('doctor notes the files that nobody holds', async () => {
  const huge = hugeFolder();
  await holder(`${make(`${huge}/live`)}; out()`);
  const findings = () => json('doctor').filter(({ check }) => check === 'hugetlbfs-leftovers');
  expect(findings()).toEqual([]);
  peer(make(`${huge}/dead`));
  const [{ refs, fix }] = findings();
  expect(refs).toEqual([`shm:${huge}/dead`]);
  expect(output(bash(fix))).toContain(`${huge}/dead`);
});

withHugetlbfs(
  'with -A, a file on a mount that containers share is one thing, with its holder',
  async () => {
    const huge = hugeFolder();
    await holder('out()', contained);
    const { pid } = await holder(`${make(`${huge}/live`)}; out()`, contained);
    peer(make(`${huge}/dead`));
    const rows = json('shm usage -A').filter(({ source }) => source === 'hugetlbfs');
    expect(rows).toMatchObject([
      { name: `${huge}/dead`, nsPid: null, processes: [] },
      { name: `${huge}/live`, nsPid: null, processes: [{ pid }] },
    ]);
    expect(json('doctor -A').filter(({ check }) => check === 'hugetlbfs-leftovers')).toMatchObject([
      { refs: [`shm:${huge}/dead`], nsPid: null },
    ]);
  },
);

withHugetlbfs('from a container, a file that is held outside it is never orphaned', async () => {
  const huge = hugeFolder();
  await holder(
    `import fcntl; ${make(`${huge}/ram`)}; ${make(`${huge}/rtemap_0`)}; fcntl.flock(f, fcntl.LOCK_SH); out()`,
  );
  const inside = ['unshare', '--pid', '--fork', '--mount-proc', IPCKIT];
  const rows = output(run([...inside, ...words('ls --include-hugetlbfs -o state --json')]));
  expect(JSON.parse(rows)).toEqual([
    { state: expect.stringMatching(/in-use|unknown/) },
    { state: 'in-use' },
  ]);
});

withHugetlbfs('an exclusion takes its name, its folder, or any path that leads to it', () => {
  const [huge, second, links] = [hugeFolder(), scratch(), scratch()];
  bindMount(huge, second);
  symlinkSync(huge, `${links}/to`);
  peer(make(`${huge}/map_0`));
  const listed = (...more) => lines(ok(['ls', '-q', '--include-hugetlbfs', ...more]));
  expect(listed()).toEqual([`shm:${huge}/map_0`]);
  for (const pattern of ['map_*', huge, `${second}/map_?`, `${links}/to/map_0`])
    expect(listed('--exclude', pattern), pattern).toEqual([]);
});

withHugetlbfs('no path leads off the mount, and --ns uses the mounts of that process', async () => {
  const [huge, outside] = [hugeFolder(), scratch()];
  writeFileSync(`${outside}/file`, '');
  mkdirSync(`${huge}/inner`);
  bindMount(outside, `${huge}/inner`);
  expect(ok('ls -q --include-hugetlbfs')).toBe('');
  for (const path of [`${huge}/inner/file`, `${huge}/inner`, `${huge}/../../${outside}/file`])
    expect(ipckit(`rm ${path}`).status, path).not.toBe(0);
  const { pid } = await holder(
    `os.system("mount -t hugetlbfs none ${outside}"); ${make(`${outside}/file`)}; out()`,
    contained,
  );
  ok(`--ns ${pid} rm ${outside}/file`);
  expect([readdirSync(`/proc/${pid}/root${outside}`), existsSync(`${outside}/file`)]).toEqual([
    [],
    true,
  ]);
});
