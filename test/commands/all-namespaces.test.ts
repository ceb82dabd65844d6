// -A, with containers made by unshare. test/real-programs/containers.test.ts has a real runtime.
import { existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { named } from '../support/named';
import { needing } from '../support/needs';
import {
  asUser,
  blocked,
  failure,
  holder,
  ipckit,
  IPCKIT,
  json,
  NOBODY,
  ok,
  onTerminal,
  peer,
  read,
  run,
  scratch,
  scratchDevice,
  start,
  until,
} from '../support/run';

/** A container with these namespaces of its own, after a shell has run `setUp` in it. */
const inside =
  (flags, setUp = 'true') =>
  (command) => ['unshare', flags, 'sh', '-c', `${setUp} && exec "$@"`, '-', ...command];
const OWN_SHM = 'mount -t tmpfs none /dev/shm';
const placed = (rows) => rows.map(({ container, ref }) => `${container} ${ref}`);
const CLEAN = 'clean -A --all-users --older-than 0s --yes';
const removed = (line = CLEAN) => placed(json(line).filter(({ action }) => action === 'removed'));

/** A folder to be a container's /etc. A value that starts with `->` makes a link. */
function etc(files) {
  const folder = scratch();
  mkdirSync(`${folder}/ipckit`);
  for (const [name, text] of Object.entries(files))
    if (text.startsWith('->')) symlinkSync(text.slice(2), `${folder}/${name}`);
    else writeFileSync(`${folder}/${name}`, text);
  return folder;
}
const withEtc = (name, files, flags = '-imu') =>
  inside(flags, `${OWN_SHM} && hostname ${name} && mount --bind ${etc(files)} /etc`);

/** It leaves leaks, and then runs a program that could not need them. */
async function leaky(code, wrap) {
  const job = await holder(
    `if not os.fork():\n ${code}\n os._exit(0)\nos.wait(); out(); os.execvp("sleep", ["sleep", "600"])`,
    wrap,
  );
  await until(() => read(`/proc/${job.pid}/comm`) === 'sleep\n');
  return job;
}
const shmOf = ({ pid }) => readdirSync(`/proc/${pid}/root/dev/shm`).sort();

test('ls, namespaces and limits cover every container, and count what two share once', async () => {
  peer('msgget(); shm_open("/ours")');
  const web = await holder('semget(); shm_open("/web"); out()', named('web'));
  const shmOnly = await holder('shm_open("/nccl"); out()', inside('-m', OWN_SHM));
  const ipcOnly = await holder('semget(); out()', inside('-i'));
  const rows = json('ls -A');
  expect(placed(rows)).toEqual([
    'null msg:0',
    'null shm:/ours',
    'web sem:0',
    'web shm:/web',
    `pid-${shmOnly.pid} shm:/nccl`,
    `pid-${ipcOnly.pid} sem:0`,
  ]);
  expect(rows.map(({ nsPid }) => nsPid).slice(1, 3)).toEqual([null, web.pid]);
  expect(json('ls')[0]).not.toHaveProperty('container');

  const all = json('namespaces');
  expect(all[0]).toMatchObject({ current: true, container: null, nsPid: null });
  expect(all.find(({ pid }) => pid === shmOnly.pid)).toMatchObject({
    ...{ ns: all[0].ns, current: false, nsPid: shmOnly.pid, msg: 1, posixShm: 1 },
  });

  const limits = json('limits -A');
  const namesIn = ({ pid }) => limits.filter(({ nsPid }) => nsPid === pid).map(({ name }) => name);
  expect(namesIn(shmOnly)).toEqual(['/dev/shm', '/dev/shm:inodes']);
  expect(namesIn(ipcOnly)).toContain('semmni');
  expect(namesIn(ipcOnly)).not.toContain('/dev/shm');
  expect(ok('limits -A --format prometheus')).toContain(
    'ipckit_limit_used{container="web",limit="semmni",unit="sets"} 1\n',
  );
});

test('a pattern or a ref has to match in only one container', async () => {
  const [a] = await Promise.all(
    ['a', 'b'].map((name) => holder(`shm_open("/${name}"); out()`, named(name))),
  );
  expect(ipckit('ls -A --match /a -o container,ref --no-headings')).toEqual({
    ...{ status: 0, stdout: 'a  shm:/a\n', stderr: '' },
  });
  expect(ipckit('ls -A --match /c').stderr).toMatch(/^.*matched no object.*\n$/);
  expect(json('who -A /dev/shm/a')).toMatchObject([{ container: 'a', nsPid: a.pid, pid: a.pid }]);
  expect(ipckit('who -A shm:/c')).toMatchObject(failure(4, 'shm:/c'));
  expect(ipckit('ls -A -q')).toMatchObject(failure(2, 'together'));
});

test('who keeps apart objects with the same id, and sees a holder from outside', async () => {
  const jobs = [];
  for (const name of ['a', 'b'])
    jobs.push(await holder('attach(shmget()); os.close(shm_open("/file")); out()', named(name)));
  const outsider = await holder(`out(os.open("/proc/${jobs[1].pid}/root/dev/shm/file", 0))`);
  expect(json('who -A').map(({ container, ref, pid }) => [container, ref, pid])).toEqual([
    ['a', 'shm:0', jobs[0].pid],
    ['b', 'shm:0', jobs[1].pid],
    ['b', 'shm:/file', outsider.pid],
  ]);
});

test("doctor names each finding's container, and without -A says that there are some", async () => {
  const full = await holder(
    'os.write(shm_open("/big"), bytes(1 << 20)); out()',
    named('full', { ipc: false, size: '1M' }),
  );
  const stuck = await holder(
    `a, b = [semop(semget(), 0, 1) for _ in "ab"]
mine, theirs = (a, b) if os.fork() else (b, a)
semop(mine, 0, -1)
while values(theirs) != [0]: pass
if mine == a: out()
semop(theirs, 0, -1)`,
    named('stuck'),
  );
  await blocked(stuck);
  await until(() => json(`--ns ${stuck.pid} who`).length === 2);
  const { status, stdout } = ipckit('doctor -A --json');
  expect(status).toBe(5);
  expect(JSON.parse(stdout).filter(({ severity }) => severity !== 'note')).toMatchObject([
    { check: 'shm-full', container: 'full', fix: `ipckit --ns ${full.pid} shm usage` },
    { check: 'deadlock', container: 'stuck', nsPid: stuck.pid },
  ]);
  expect(json('doctor')).toMatchObject([
    { check: 'containers', severity: 'note', pids: [full.pid, stuck.pid], fix: 'ipckit doctor -A' },
  ]);
});

test('a finding about shared sysctls is given once', async () => {
  await holder('out()', named('guest', { ipc: false }));
  writeFileSync('/proc/sys/kernel/msgmax', '100000');
  const found = JSON.parse(ipckit('doctor -A --json').stdout);
  expect(found).toMatchObject([{ check: 'settings', container: null }]);
});

test('RLIMIT_MSGQUEUE is what the kernel counts, across containers', async () => {
  const queueBytes = (line) => json(line).filter(({ name }) => name.startsWith('RLIMIT'));
  peer('mq_open("/ours")');
  const [{ used: each }] = queueBytes('limits');
  await holder('mq_open("/a"); mq_open("/b"); out()', named('plain'));
  await holder('mq_open("/c"); out()', inside('-Urim', OWN_SHM));
  expect(queueBytes('limits -A')).toMatchObject([
    { name: 'RLIMIT_MSGQUEUE', container: null, used: 4 * each },
    { name: 'RLIMIT_MSGQUEUE:root', container: expect.any(String), used: each },
  ]);
});

test('clean removes the leaks of each container, and spares what anyone holds', async () => {
  peer('shm_open("/ours")');
  const pod = await leaky('leak_all(); shm_open("/held"); mq_open("/held")', named('pod'));
  await holder(`os.open("/proc/${pod.pid}/root/dev/shm/held", 0)
home = os.open("/proc/self/ns/ipc", 0)
libc.setns(os.open("/proc/${pod.pid}/ns/ipc", 0), 0); mq_open("/held"); libc.setns(home, 0)
for fd in range(3, 9): libc.fcntl(fd, 2, 0)
out(); os.execvp("sleep", ["sleep", "600"])`);
  const plan = onTerminal(`ipckit ${CLEAN.replace('--yes', '-n --no-color')}`).stdout;
  expect(plan).toMatch(/pod +shm:\/leak/);
  expect(removed().sort()).toEqual([
    'null shm:/ours',
    ...['msg:/leak', 'msg:0', 'sem:/leak', 'sem:0', 'shm:/leak', 'shm:0'].map(
      (ref) => `pod ${ref}`,
    ),
  ]);
  expect(placed(json('ls -A'))).toEqual(['pod msg:/held', 'pod shm:/held']);
  for (const other of ['--review', '--since x'])
    expect(ipckit(`clean -A ${other}`)).toMatchObject(failure(2, 'together'));
});

test('clean suggests a review that works, which one with -A would not', async () => {
  peer('msgget()');
  expect(ipckit('clean -A -n').stderr).toContain('use --review without -A');
  const { pid } = await holder('semget(); out()', named('web'));
  const [, command] = /as with '(.*)'/.exec(ipckit('clean -A -n').stderr);
  expect(command).toBe(`ipckit --ns ${pid} clean --all-users --review`);
  expect(onTerminal(command).status).toBe(0);
});

test("a container's keep list counts for what it uses, and for nothing else", async () => {
  const files = {
    'ipckit/keep': '->list',
    'ipckit/list': '/kept\r\nftok:/etc/id:A\n0x77\n',
    id: '',
  };
  const stage = 'shm_open("/kept"); shm_open("/leak")';
  const ftok = 'shmget(libc.ftok(b"/etc/id", 65))';
  const own = await leaky(`${stage}; ${ftok}`, withEtc('own', files));
  await leaky('pass', withEtc('guest', { 'ipckit/keep': '0x78\n/kept\n' }, '-mu'));
  peer(`${stage}; shmget(0x77); shmget(0x78)`);
  expect(removed()).toEqual(['null shm:0', 'null shm:/kept', 'null shm:/leak', 'own shm:/leak']);
  ok(`--ns ${own.pid} ${CLEAN.replace('-A', '')}`);
  expect(shmOf(own)).toEqual(['kept']);
});

test.each([
  ['is no list', '^cache.*'],
  ['is a link that leads nowhere', '->/missing'],
  ['is a link out through /proc', '->/proc/1/root/etc/hostname'],
  ['is a device', '->/dev/zero'],
])('a container whose keep list %s keeps everything, and stops no other', async (_, keep) => {
  const odd = await leaky('shm_open("/leak")', withEtc('odd', { 'ipckit/keep': keep }));
  await leaky('shm_open("/leak")', named('plain'));
  const { stdout, stderr } = ipckit(`${CLEAN} --json`);
  expect(placed(JSON.parse(stdout))).toEqual(['plain shm:/leak']);
  expect(stderr).toMatch(new RegExp(`keep of process ${odd.pid}.*objects are kept`));
});

test.each([
  ['a folder on a disk', () => scratch()],
  ['a tmpfs that is mounted for something else', () => scratchDevice()],
])("%s is not taken for a container's /dev/shm", async (_, make) => {
  const folder = make();
  writeFileSync(`${folder}/precious`, 'x');
  await leaky('pass', inside('-Urm', `mount --bind ${folder} /dev/shm`));
  expect(ipckit('ls -A --json')).toMatchObject({ stdout: '[]\n', ...failure(0, 'left out') });
  ipckit(`${CLEAN} --include-unknown --include-folders`);
  expect(existsSync(`${folder}/precious`)).toBe(true);
});

test("a link or a mount in a container's /dev/shm leads nowhere", async () => {
  const folder = scratch();
  writeFileSync(`${folder}/precious`, 'x');
  const setUp = `${OWN_SHM} && cd /dev/shm && ln -s ${folder} link && mkdir folder && touch file &&
    mount --bind ${folder} folder && mount --bind ${folder}/precious file && cd /`;
  await leaky('pass', inside('-im', setUp));
  expect(json(`${CLEAN} --include-unknown --include-folders`)).toEqual([]);
  expect(existsSync(`${folder}/precious`)).toBe(true);
});

test('a host name is only text', async () => {
  await holder('libc.sethostname(b"=a\\x1b[2J\\n", 7); semget(); out()', named('x'));
  expect(json('ls -A')[0].container).toBe('=a\x1b[2J\n');
  for (const line of ['ls -A', 'ls -A --format csv', 'namespaces', 'doctor', 'doctor -A'])
    expect(ipckit(line).stdout).toContain('=a\\x1b[2J\\x0a');
});

needing('other users')("owners have the container's names, or numbers", async () => {
  const stage = 'for uid in 1, 2: give("shm", shmget(), uid)\nos.setuid(1); attach(0); out()';
  const job = await holder(stage, withEtc('db', { passwd: 'app:x:1:1::/:\n' }));
  await holder(stage, withEtc('bare', { passwd: '->/proc/1/root/etc/passwd' }));
  peer('give("shm", shmget(), 1)');
  const owners = (line) => json(line).map(({ container, owner }) => `${container} ${owner}`);
  expect(owners('ls -A')).toEqual(['null daemon', 'db app', 'db 2', 'bare 1', 'bare 2']);
  expect(owners('ls -A --owner app --owner daemon')).toEqual(['null daemon', 'db app']);
  expect(json('who -A').map(({ user }) => user)).toEqual(['app', '1']);
  expect(json(`ls --ns ${job.pid} --owner app`)).toMatchObject([{ owner: 'app', uid: 1 }]);
  expect(ipckit('ls -A --owner nemo')).toMatchObject(failure(2, 'nemo'));
});

needing('other users')(
  'an ordinary user gets their own objects, and is told what is missing',
  async () => {
    peer('semget()');
    await holder('semget(); out()', named('web'));
    const result = run(asUser(NOBODY, [IPCKIT, 'ls', 'sem', '-A', '--json']));
    expect(result).toMatchObject(failure(0, 'run as root'));
    expect(placed(JSON.parse(result.stdout))).toEqual(['null sem:0']);
  },
);

needing(
  'bindfs',
  '/dev/fuse',
  'other users',
)('a container on a dead mount stops no other', async () => {
  const [real, view] = [scratch(), scratch()];
  writeFileSync(`${real}/file`, '');
  const server = start(['bindfs', '-f', '-o', 'attr_timeout=0,entry_timeout=0', real, view]);
  await until(() => existsSync(`${view}/file`));
  const holding = 'semget(); os.open("/dev/shm/file", 0); out()';
  await holder(holding, inside('-imu', `hostname a && mount --bind ${view} /dev/shm`));
  const onFile = `touch /dev/shm/file && mount --bind ${view}/file /dev/shm/file`;
  await holder(
    holding,
    inside('-imu', `hostname b && ${OWN_SHM} && ${onFile} && mount --bind ${view} /etc`),
  );
  await holder('shm_open("/file"); out()', named('c'));
  server.kill('SIGSTOP');
  const results = ['ls -A -l --json', 'doctor -A', 'who -A', 'shm usage -A', CLEAN].map((line) =>
    ipckit(line, { timeout: 30_000 }),
  );
  server.kill();
  run(['umount', '-l', view]);
  expect(results.map(({ status }) => status)).toEqual([0, 0, 0, 0, 0]);
  expect(placed(JSON.parse(results[0].stdout))).toEqual(['a sem:0', 'b sem:0', 'c shm:/file']);
  expect(results[0].stderr).toContain('could hang');
});

needing('strace')("each process's maps and descriptors are read once", async () => {
  const jobs = await Promise.all(
    ['a', 'b', 'c'].map((name) =>
      holder('map_only("/file"); attach(shmget()); out()', named(name)),
    ),
  );
  const log = `${scratch()}/log`;
  run(['strace', '-o', log, '-e', 'trace=openat', IPCKIT, 'doctor', '-A']);
  const opened = read(log);
  for (const file of ['stat', 'maps', 'fd', 'environ'])
    expect(
      jobs.map(({ pid }) => opened.split(`"/proc/${pid}/${file}"`).length - 1),
      file,
    ).toEqual(file === 'environ' ? jobs.map(() => expect.toBeOneOf([0, 1])) : [1, 1, 1]);
});
