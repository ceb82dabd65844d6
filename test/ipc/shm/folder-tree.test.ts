import {
  chownSync,
  existsSync,
  mkdirSync,
  readdirSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { expect, test } from 'vitest';
import { readTree, removeTree } from '../../../src/ipc/shm/folder-tree';
import { needing } from '../../support/needs';
import {
  bindMount,
  contained,
  failure,
  holder,
  ipckit,
  json,
  lines,
  ok,
  output,
  run,
  scratch,
  sleep,
} from '../../support/run';

const CLEAN = 'clean --yes --older-than 0 --include-folders';
const EVERYTHING = `${CLEAN} --all-users --include-unknown`;
const left = () => readdirSync('/dev/shm');
function folder(name) {
  mkdirSync(`/dev/shm/${name}/inner`, { recursive: true });
  writeFileSync(`/dev/shm/${name}/inner/file`, 'data');
  return `/dev/shm/${name}`;
}

test('without the flag a folder is only mentioned', () => {
  folder('a b');
  for (const line of ['ls', 'clean --yes --older-than 0'])
    expect(ipckit(line).stderr).toContain('1 folder; add --include-folders');
  expect(ipckit('run mkdir /dev/shm/new')).toMatchObject(failure(0, '1 new folder'));
  expect(ipckit('rm shm:/new/')).toMatchObject(failure(2, '--include-folders'));
  expect(lines(ok('ls -q --include-folders'))).toEqual(['shm:/a%20b/', 'shm:/new/']);
  expect(json('stat shm:/a%20b/')).toMatchObject([{ bytes: 4, state: 'orphaned' }]);
  ok(`${CLEAN} --exclude /dev/shm/new/inside`);
  expect(left()).toEqual(['new']);
});

test('anything that is held, bound or a working directory keeps its folder', async () => {
  for (const name of ['open', 'mapped', 'cwd', 'socket', 'free']) folder(name);
  await holder(`import socket; os.chdir('/dev/shm')
f = open('open/inner/file'); g = os.open('mapped/inner/file', 0); libc.mmap(None, 1, 1, 1, g, ct.c_long(0)); os.close(g)
s = socket.socket(socket.AF_UNIX); s.bind(os.path.abspath('socket/s')); os.chdir('cwd/inner'); out()`);
  // From another PID namespace only the kernel's lease shows the first two.
  output(
    run([
      'unshare',
      '--pid',
      '--fork',
      '--mount-proc',
      'ipckit',
      ...EVERYTHING.split(' '),
      '--match',
      'open,mapped',
    ]),
  );
  ok(EVERYTHING);
  expect(left()).toEqual(['cwd', 'mapped', 'open', 'socket']);
});

test('a folder is as recent as its newest entry', async () => {
  folder('old');
  const busy = folder('busy');
  await sleep(3000);
  writeFileSync(`${busy}/inner/file`, 'new');
  const idle = Object.fromEntries(
    json('ls --include-folders').map(({ name, lastActive }) => [name, Date.parse(lastActive)]),
  );
  expect(idle['/busy/'] - idle['/old/']).toBeGreaterThanOrEqual(2000);
});

needing('other users')(
  "no link is followed, no mount is crossed, and another user's file or too much depth keeps it",
  () => {
    const outside = scratch();
    writeFileSync(`${outside}/precious`, '');
    symlinkSync(outside, `${folder('link')}/out`);
    symlinkSync(outside, '/dev/shm/top-link');
    bindMount(outside, `${folder('mount')}/inner`);
    bindMount(`${folder('source')}/inner`, `${folder('same-tmpfs')}/inner`);
    chownSync(`${folder('mixed')}/inner/file`, 7001, 7001);
    folder(`deep${'/d'.repeat(70)}`);
    expect(json(EVERYTHING).map(({ ref, action, reason }) => `${ref} ${action} ${reason}`)).toEqual(
      [
        /deep.*kept.*64 levels/,
        /link.*removed/,
        /mixed.*kept.*another user's/,
        /mount.*kept.*mounted in it/,
        /same-tmpfs.*kept/,
        /source.*kept.*mounted elsewhere/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    expect([readdirSync(outside), left()]).toEqual([
      ['precious'],
      ['deep', 'mixed', 'mount', 'same-tmpfs', 'source', 'top-link'],
    ]);
  },
);

test('removal stops at what was moved in, swapped or moved out since it was judged', () => {
  const victim = folder('victim');
  const changes = {
    in: (top) => renameSync(`${victim}/inner`, `${top}/a`),
    swapped: (top) => (
      renameSync(`${top}/inner`, '/dev/shm/away'),
      symlinkSync(victim, `${top}/inner`)
    ),
  };
  for (const [name, change] of Object.entries(changes)) {
    const top = folder(name);
    const tree = readTree('/dev/shm', name);
    change(top);
    expect(() => removeTree('/dev/shm', name, tree)).toThrow('is new in it');
  }
  expect(['in/a/file', 'away/file'].map((path) => existsSync(`/dev/shm/${path}`))).toEqual([
    true,
    true,
  ]);

  // The folder is moved while it is open, just as its file is looked up.
  const top = folder('out');
  const tree = readTree('/dev/shm', 'out');
  const get = tree.entries.get.bind(tree.entries);
  tree.entries.get = (inode) => (
    get(inode).name === 'file' && renameSync(`${top}/inner`, '/dev/shm/saved'),
    get(inode)
  );
  expect(() => removeTree('/dev/shm', 'out', tree)).toThrow('was moved');
  expect(readdirSync('/dev/shm/saved')).toEqual(['file']);
});

test('run and --since take only new folders, and a snapshot without folders takes none', () => {
  folder('old');
  expect(ipckit('run --include-folders mkdir -p /dev/shm/job/inner /dev/shm/old/more').status).toBe(
    5,
  );
  const { folders, ...older } = JSON.parse(ok('snapshot'));
  folder('new');
  const since = (snapshot) =>
    ipckit('clean --yes --include-folders --since -', { input: JSON.stringify(snapshot) });
  expect([since(older).stderr, left()]).toEqual([
    expect.stringContaining('left alone'),
    ['new', 'old'],
  ]);
  expect([since({ ...older, folders }).status, left()]).toEqual([0, ['old']]);
});

needing('strace')('run --trace names the maker of a folder', () => {
  const { status, stdout } = ipckit('run --trace --include-folders --report - mkdir /dev/shm/job');
  expect([status, JSON.parse(stdout)]).toMatchObject([
    5,
    [{ ref: 'shm:/job/', action: 'removed', creator: { command: 'mkdir /dev/shm/job' } }],
  ]);
});

test("--ns removes that process's folder only", async () => {
  folder('x');
  const { pid } = await holder('os.makedirs("/dev/" + "shm/x/y"); out()', contained);
  ok(`--ns ${pid} ${CLEAN}`);
  expect([left(), readdirSync(`/proc/${pid}/root/dev/shm`)]).toEqual([['x'], []]);
});
