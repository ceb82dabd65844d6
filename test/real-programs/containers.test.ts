// -A with real containers. crun is told to make no cgroup, as a test may not change the machine's.
import { mkdirSync, readlinkSync, rmdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { needing } from '../support/needs';
import {
  asUser,
  ipckit,
  json,
  mount,
  NOBODY,
  peer,
  PYTHON,
  read,
  ROOT,
  run,
  scratch,
  start,
  until,
} from '../support/run';

const withCrun = needing('crun', 'other users');
const CLEAN = 'clean -A --all-users --older-than 0s --yes';
const bind = (source, destination, access = 'ro') => ({
  source,
  destination,
  options: ['rbind', access],
});
const placed = (rows) => rows.map(({ container, ref }) => `${container} ${ref}`).sort();
const removed = () => placed(json(CLEAN).filter(({ action }) => action === 'removed'));

function rootWith(files) {
  const root = scratch();
  for (const folder of ['usr', 'proc', 'dev', 'peer', 'etc/ipckit'])
    mkdirSync(`${root}/${folder}`, { recursive: true });
  for (const link of ['bin', 'lib', 'lib64']) symlinkSync(`usr/${link}`, `${root}/${link}`);
  for (const [path, text] of Object.entries(files)) writeFileSync(`${root}${path}`, text);
  return root;
}

/** `leaks` runs in a process that ends, and `holds` in one that stays, as `sleep`. */
async function container(
  hostname,
  { leaks = 'pass', holds = '', ipc = {}, shm, files = {}, user },
) {
  const bundle = scratch();
  const code = `from peer import *\nif not os.fork():\n ${leaks}\n os._exit(0)\nos.wait()\n${holds}
for fd in range(3, 9): libc.fcntl(fd, 2, 0)
os.execv("/bin/sleep", ["sleep", "600"])`;
  const ids = user && [{ containerID: 0, hostID: user, size: 1 }];
  const own = ['pid', 'mount', 'uts', ...(user ? ['user'] : [])].map((type) => ({ type }));
  const config = {
    ociVersion: '1.0.0',
    hostname,
    root: { path: rootWith({ '/etc/passwd': 'boss:x:0:0::/:\n', ...files }) },
    process: {
      cwd: '/',
      args: [PYTHON, '-Bc', code],
      env: ['PYTHONPATH=/peer'],
      user: { uid: 0, gid: 0 },
    },
    mounts: [
      { type: 'proc', source: 'proc', destination: '/proc' },
      { type: 'tmpfs', source: 'tmpfs', destination: '/dev' },
      shm
        ? bind(shm, '/dev/shm', 'rw')
        : { type: 'tmpfs', source: 'shm', destination: '/dev/shm', options: ['size=1m'] },
      bind('/usr', '/usr'),
      bind(`${ROOT}/test/support`, '/peer'),
    ],
    linux: {
      namespaces: ipc ? [...own, { type: 'ipc', ...ipc }] : own,
      uidMappings: ids,
      gidMappings: ids,
    },
  };
  writeFileSync(`${bundle}/config.json`, JSON.stringify(config));
  const crun = [
    'crun',
    '--root',
    `${bundle}/state`,
    '--cgroup-manager=disabled',
    'run',
    '-b',
    bundle,
  ];
  const command = [...crun, '--pid-file', `${bundle}/pid`, 'test'];
  // crun refuses some layouts of cgroups, even though it is to use none.
  const covered = [
    'unshare',
    '-m',
    'sh',
    '-c',
    'mount -t cgroup2 none /sys/fs/cgroup && exec "$@"',
    '-',
  ];
  const job = start([...covered, ...(user ? asUser(user, command) : command)]);
  const pid = await until(() => {
    expect(job.stderr).toBe('');
    const [child] = read(`/proc/${job.pid}/task/${job.pid}/children`).split(' ');
    return child && read(`/proc/${child}/comm`) === 'sleep\n' && Number(child);
  });
  // It has a session of its own, and so outlives crun.
  onTestFinished(async () => {
    run(['kill', '-KILL', pid]);
    await until(() => run(['test', '-e', `/proc/${pid}/root`]).status !== 0);
  });
  return pid;
}

const LEAKS = 'shmget(); shm_open("/leak")';

withCrun('a private container, and one that shares our IPC', async () => {
  const pid = await container('db', { leaks: LEAKS, holds: 'shm_open("/held")' });
  const big = 'os.write(shm_open("/big"), bytes(1000_000))';
  const guest = await container('trainer', { ipc: false, leaks: LEAKS, holds: big });
  expect(json('who -A')).toMatchObject([
    { container: 'db', nsPid: pid, ref: 'shm:/held', pid, user: 'boss' },
    { container: 'trainer', nsPid: guest, ref: 'shm:/big', pid: guest },
  ]);
  const found = JSON.parse(ipckit('doctor -A --json').stdout);
  expect(found).toMatchObject([{ check: 'shm-full', container: 'trainer' }]);
  expect(removed()).toEqual(['db shm:/leak', 'db shm:0', 'null shm:0', 'trainer shm:/leak']);
  expect(placed(json('ls -A'))).toEqual(['db shm:/held', 'trainer shm:/big']);
});

withCrun('two containers of a pod are one, and either can hold or keep an object', async () => {
  const shm = `${scratch()}/shm`;
  mkdirSync(shm);
  mount('tmpfs', shm);
  const first = await container('pod', {
    shm,
    leaks: `${LEAKS}; shm_open("/kept"); shm_open("/held")`,
  });
  await container('pod', {
    ...{ shm, ipc: { path: `/proc/${first}/ns/ipc` }, holds: 'shm_open("/held")' },
    files: { '/etc/ipckit/keep': '/dev/shm/kept\n' },
  });
  expect(json('namespaces').filter((row) => row.container === 'pod')).toMatchObject([
    { nsPid: first, processes: 2, shm: 1, posixShm: 3 },
  ]);
  expect(removed()).toEqual(['pod shm:/leak', 'pod shm:0']);
  expect(placed(json('ls -A'))).toEqual(['pod shm:/held', 'pod shm:/kept']);
});

withCrun(
  "a rootless container's owners are its own, and its queues count for its user",
  async () => {
    const pid = await container('mine', { user: NOBODY, leaks: `${LEAKS}; mq_open("/q")` });
    expect(readlinkSync(`/proc/${pid}/ns/user`)).not.toBe(readlinkSync('/proc/self/ns/user'));
    expect(json('ls -A').map(({ owner, uid }) => [owner, uid])).toEqual(
      Array(3).fill(['boss', NOBODY]),
    );
    peer('mq_open("/q")');
    const rows = json('limits -A').filter(({ name }) => name.startsWith('RLIMIT'));
    expect(rows.map(({ container, name, used }) => [container, name, used])).toEqual([
      [null, 'RLIMIT_MSGQUEUE', rows[0].used],
      [null, 'RLIMIT_MSGQUEUE:nobody', rows[0].used],
      ['mine', 'RLIMIT_MSGQUEUE:boss', rows[0].used],
    ]);
    expect(removed()).toEqual(['mine msg:/q', 'mine shm:/leak', 'mine shm:0', 'null msg:/q']);
  },
);

withCrun('a frozen container is seen, and keeps what it holds', async () => {
  const pid = await container('cold', { leaks: LEAKS, holds: 'shm_open("/held")' });
  const [, unified] = /^\S+ (\S+) cgroup2 /m.exec(read('/proc/mounts'));
  const cgroup = `${unified}${/^0::(.*)/m.exec(read('/proc/self/cgroup'))[1]}/ipckit-test-${crypto.randomUUID()}`;
  mkdirSync(cgroup);
  try {
    writeFileSync(`${cgroup}/cgroup.procs`, String(pid));
    writeFileSync(`${cgroup}/cgroup.freeze`, '1');
    await until(() => read(`${cgroup}/cgroup.events`).includes('frozen 1'));
    expect(ipckit('doctor -A').status).toBe(0);
    expect(removed()).toEqual(['cold shm:/leak', 'cold shm:0']);
  } finally {
    process.kill(pid, 'SIGKILL');
    await until(() => read(`${cgroup}/cgroup.events`).includes('populated 0'));
    rmdirSync(cgroup);
  }
});
