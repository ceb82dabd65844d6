import {
  chownSync,
  existsSync,
  mkdirSync,
  readdirSync,
  renameSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { expect, test } from 'vitest';
import { readTree, removeTree } from '../../../src/ipc/shm/folder-tree';
import { ipckit, json, ok } from '../../support/in-process';
import { needing } from '../../support/needs';
import {
  asUser,
  bindMount,
  contained,
  failure,
  holder,
  IPCKIT,
  lines,
  output,
  peer,
  ready,
  run,
  scratch,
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

test('a thread, a deep process, a watcher and a socket bound by any path keep their folders', async () => {
  const used = ['datagram', 'deep', 'linked', 'other-net', 'relative', 'thread', 'watched'];
  for (const name of [...used, 'dead-socket']) folder(name);
  const links = scratch();
  symlinkSync('/dev/shm', `${links}/shm`);
  const { value } = await holder(`import socket, threading
os.chdir('/dev/' + 'shm')
def bound(path, kind=socket.SOCK_STREAM):
    s = socket.socket(socket.AF_UNIX, kind); s.bind(path); return s
listener = bound('relative/s'); listener.listen()
others = [bound('${links}/shm/linked/s'), bound('datagram/s', socket.SOCK_DGRAM)]
bound('dead-socket/s').close()
libc.inotify_add_watch(libc.inotify_init(), b'watched/inner', 0x100)
moved = threading.Event()
def thread():
    assert libc.unshare(0x40000200) == 0  # CLONE_NEWNET | CLONE_FS
    s = bound('other-net/s'); os.chdir('thread/inner'); moved.set(); stay()
threading.Thread(target=thread).start(); moved.wait()
os.chdir('deep')
for _ in range(20): os.mkdir('n' * 250); os.chdir('n' * 250)
out(os.getpid()); listener.accept(); os._exit(0)`);
  const states = json(EVERYTHING).map(({ ref, state }) => [ref.slice(5, -1), state]);
  expect(states.filter(([, state]) => state === 'in-use').map(([name]) => name)).toEqual(used);
  // The listener would have ended if it had heard of our look.
  expect([left(), existsSync(`/proc/${value}/cwd`)]).toEqual([used, true]);
});

test('the layers of an overlay, and mounts in other namespaces, keep their folders', async () => {
  const used = ['lo:w,er', 'mount', 'relative', 'upper'];
  for (const name of [...used, 'free']) folder(name);
  const top = scratch();
  const script = `set -e; cd ${top}; mkdir a b view; ln -s /dev/shm link
mkdir link/upper/work link/relative/layer
mount -t overlay o -o "lowerdir=$PWD/b,upperdir=$PWD/link/upper/inner,workdir=$PWD/link/upper/work" a
(cd link/relative; mount -t overlay o -o 'lowerdir=layer:${top}/link/lo\\:w\\,er' ${top}/b)
mount --bind link/ view; mount -t tmpfs t view/mount/inner
echo ready; exec sleep 600`;
  await ready(['unshare', '--mount', 'sh', '-c', script]);
  expect(json(EVERYTHING).map(({ ref, state, reason }) => `${ref} ${state} ${reason}`)).toEqual(
    [
      /free.*orphaned/,
      /lo:w,er.*in-use.*overlay/,
      /mount.*in-use.*mounted in it/,
      /relative.*in-use.*overlay/,
      /upper.*in-use.*overlay/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(left()).toEqual(used);
});

test('paths past PATH_MAX are no obstacle', () => {
  peer(
    `os.chdir('${folder('long')}')\nfor _ in range(20): os.mkdir('n' * 250); os.chdir('n' * 250)`,
  );
  ok(CLEAN);
  expect(left()).toEqual([]);
});

needing('other users')('a folder that cannot be removed whole is left whole', () => {
  const script = 'mkdir -p job/z && touch job/a job/z/b && chmod 555 job/z';
  output(run(asUser(7001, ['sh', '-c', script]), { cwd: '/dev/shm' }));
  const { status, stderr } = run(
    asUser(7001, [IPCKIT, ...`${CLEAN} --include-unknown`.split(' ')]),
  );
  expect([status, stderr, readdirSync('/dev/shm/job')]).toEqual([
    7,
    expect.stringMatching(/as it was, because we may not write to the folder 'z'[^]*nothing was/),
    ['a', 'z'],
  ]);
});

test('a removal that stops half-way says how far it got', () => {
  const top = folder('half');
  writeFileSync(`${top}/a`, '');
  const tree = readTree('/dev/shm', 'half');
  const get = tree.entries.get.bind(tree.entries);
  tree.entries.get = (inode) => (
    existsSync(`${top}/a`) || writeFileSync(`${top}/inner/late`, ''),
    get(inode)
  );
  expect(() => removeTree('/dev/shm', 'half', tree)).toThrow(/removed 2 entries .*'late' is new/);
});

test('a folder is as recent as its newest entry', () => {
  folder('old');
  const later = new Date(Date.now() + 3000);
  utimesSync(`${folder('busy')}/inner/file`, later, later);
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

  // The folder is moved while it is open, just as its file is looked up for removal.
  const top = folder('out');
  const tree = readTree('/dev/shm', 'out');
  const get = tree.entries.get.bind(tree.entries);
  let looks = 0;
  tree.entries.get = (inode) => (
    get(inode).name === 'file' && ++looks === 2 && renameSync(`${top}/inner`, '/dev/shm/saved'),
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
