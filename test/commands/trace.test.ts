import { readdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import {
  asUser,
  bash,
  contained,
  failure,
  holder,
  IPCKIT,
  ipckit,
  lines,
  mount,
  NOBODY,
  ok,
  output,
  peer,
  python,
  read,
  run,
  scratch,
  start,
  sysctl,
  until,
} from '../support/run';

const BTF = '/sys/kernel/btf/vmlinux';
const tracing = (...needs) => needing('other users', BTF, ...needs);
const TRACE = [IPCKIT, 'trace', '--json'];

async function listening(command = TRACE) {
  const job = start(command);
  await until(() => job.stderr.includes('listening') || job.child.exitCode !== null);
  expect(job.stderr).toMatch(/^ipckit: listening in IPC namespace \d+( and in every container)?$/m);
  return job;
}

async function finish(job) {
  job.kill('SIGINT');
  const result = await job.done;
  expect(result.status, result.stderr).toBe('SIGINT');
  return result;
}

/** The events that `action` causes, and each in short as `brief`. */
async function traced(action, command = TRACE) {
  const job = await listening(command);
  const value = await action(job);
  const { stdout, stderr } = await finish(job);
  const events = lines(stdout).map((line) => JSON.parse(line));
  const brief = events.map(({ event, ref, error }) => `${event} ${ref} ${error ?? ''}`.trim());
  return { events, brief, stderr, value };
}

const sh = (script) => output(bash(`set -e; ${script}`));

tracing()('it shows all six types come and go, with no temporary semaphore', async () => {
  const before = Date.now();
  const { events, brief, value, stderr } = await traced(() =>
    peer(`
ids = msgget(0x11), semget(0xfffffff0 - 2**32), shmget()
mq_open('/q'), sem_open('/mylock'), shm_open('/m')
for kind, id in zip(('msg', 'sem', 'shm'), ids): ctl(kind, id, RMID)
rt.mq_unlink(b'/q'), libc.sem_unlink(b'/mylock'), rt.shm_unlink(b'/m')
out(os.getpid())`),
  );
  const refs = ['msg:0', 'sem:0', 'shm:0', 'msg:/q', 'sem:/mylock', 'shm:/m'];
  expect(brief).toEqual(
    ['create', 'remove'].flatMap((verb) => refs.map((ref) => `${verb} ${ref}`)),
  );
  const keys = ['0x00000011', '0xfffffff0', '0x00000000', null, null, null];
  expect(events.map(({ key }) => key)).toEqual([...keys, ...keys]);
  expect(Object.keys(events[0]).join(' ')).toBe(
    'time event ref key error pid uid command kind family parents unit bytes nsems cause',
  );
  for (const event of events) {
    expect(event).toMatchObject({ pid: value, uid: 0, error: null });
    expect(event.command).toContain('-c from peer import');
    expect(Date.parse(event.time)).toBeGreaterThanOrEqual(before);
    expect(Date.parse(event.time)).toBeLessThanOrEqual(Date.now());
  }
  expect(stderr).toMatch(/^.*\nipckit: nothing that was seen being made is still there\n$/);
});

tracing()('it names processes that were gone before it could look', async () => {
  const { events } = await traced((job) => {
    job.kill('SIGSTOP');
    output(run(asUser(7001, ['sh', '-c', 'ipcmk -S 3; touch /dev/shm/a; rm /dev/shm/a'])));
    job.kill('SIGCONT');
  });
  expect(events).toMatchObject([
    { ref: 'sem:0', uid: 7001, command: 'ipcmk -S 3' },
    { ref: 'shm:/a', uid: 7001, command: 'touch /dev/shm/a' },
    { ref: 'shm:/a', uid: 7001, command: 'rm /dev/shm/a' },
  ]);
});

tracing()('a thread is shown as its process, and a child namespace by our PID', async () => {
  const { events, value } = await traced(async () => {
    const threaded = await holder(
      't = threading.Thread(target=msgget); t.start(); t.join(); out()',
    );
    const nested = await holder(
      `shm_open('/n'); out(int(os.readlink('/proc/self')))`,
      (command) => [...['unshare', '--pid', '--fork'], ...command],
    );
    return [threaded.pid, nested.value];
  });
  expect(events.map(({ pid }) => pid)).toEqual(value);
});

tracing()('opening what exists is no creation, be it older than the trace or not', async () => {
  const open = (key, name) =>
    `msgget(${key}), semget(${key}), shmget(${key}), mq_open('${name}'), sem_open('${name}'), shm_open('${name}')\n`;
  peer(open(1, '/old'));
  const { brief, events } = await traced(() => {
    peer(open(1, '/old') + open(2, '/new') + open(2, '/new'));
    peer(`${open(2, '/new')}libc.semget(99, 1, 0); values(0); ctl('sem', 0, RMID); semget(1)`);
  });
  expect(brief).toEqual([
    ...['msg:1', 'sem:1', 'shm:1', 'msg:/new', 'sem:/new', 'shm:/new'].map(
      (ref) => `create ${ref}`,
    ),
    'remove sem:0',
    'create sem:2',
  ]);
  expect(events.at(-2).key).toBe('0x00000001');
});

tracing()('a name that is made and removed in a loop is shown every time', async () => {
  const { brief } = await traced(() =>
    peer(`
for i in range(300):
    os.close(shm_open('/a')); os.close(shm_open('/a')); rt.shm_unlink(b'/a')
    os.close(mq_open('/a')); os.close(mq_open('/a')); rt.mq_unlink(b'/a')`),
  );
  const round = ['create shm:/a', 'remove shm:/a', 'create msg:/a', 'remove msg:/a'];
  expect(brief).toEqual(Array(300).fill(round).flat());
});

tracing()('failed calls are shown with their errors', async () => {
  peer(`semget(5), msgget(), mq_open('/q'), sem_open('/s'), shm_open('/m')`);
  sysctl('kernel.msgmni', 1);
  const { brief, events, stderr } = await traced(() =>
    peer(`
new = os.O_CREAT | os.O_EXCL
libc.semget(5, 1, CREAT | 0o2000), libc.msgget(0, 0), libc.shmctl(77, RMID, None)
rt.mq_open(b'/q', new, 0o600, None), libc.sem_open(b'/s', new, 0o600, 0), rt.shm_open(b'/m', new, 0o600)
rt.mq_unlink(b'/none'), libc.sem_unlink(b'/none'), libc.unlink(b'/dev/shm/a/b'), libc.unlink(None)
os.seteuid(7001)
libc.semctl(0, 0, RMID), rt.shm_unlink(b'/m')`),
  );
  expect(brief).toEqual([
    'create sem:0x00000005 EEXIST',
    'create null ENOSPC',
    'remove shm:77 EINVAL',
    'create msg:/q EEXIST',
    'create sem:/s EEXIST',
    'create shm:/m EEXIST',
    'remove msg:/none ENOENT',
    'remove sem:/none ENOENT',
    'remove sem:0 EPERM',
    'remove shm:/m EPERM',
  ]);
  expect([events[1].kind, events[2].key, events.at(-1).uid]).toEqual(['msg', null, 7001]);
  expect(stderr).toContain('nothing that was seen');
});

tracing()('top-level folders and renames are shown, and other files are not', async () => {
  const elsewhere = scratch();
  const { brief } = await traced(() =>
    sh(`cd ${elsewhere}; touch d; rm d; mkdir -p /dev/shm/d/inner; touch /dev/shm/d/d
      mv /dev/shm/d /dev/shm/e; rm -r /dev/shm/e
      cd /dev/shm; touch a; mv a b; ln b c; cd /; find /dev/shm -name b -delete`),
  );
  expect(brief).toEqual([
    'create shm:/d/',
    'remove shm:/d/',
    'create shm:/e/',
    'remove shm:/e/',
    'create shm:/a',
    'remove shm:/a',
    'create shm:/b',
    'create shm:/c',
    'remove shm:/b',
  ]);
});

tracing()('a folder and a file of one name are told apart', async () => {
  const { brief } = await traced((job) => {
    job.kill('SIGSTOP');
    peer(`
os.chdir('/dev/shm')
for i in range(2): os.mkdir('x'); os.rename('x', 'y'); os.rmdir('y'); open('x', 'w'); os.unlink('x')`);
    job.kill('SIGCONT');
  });
  const round = [
    'create shm:/x/',
    'remove shm:/x/',
    'create shm:/y/',
    'remove shm:/y/',
    'create shm:/x',
    'remove shm:/x',
  ];
  expect(brief).toEqual([...round, ...round]);
});

tracing()('a failure has what was asked for and its cause, and filters pick events', async () => {
  peer('shmget(5, 4096), semget(5)');
  sysctl('kernel.shmmax', 2 ** 25);
  const { events, stderr } = await traced(
    () =>
      output(
        run([
          'sh',
          '-c',
          '"$@"; :',
          'parent',
          ...python(`
for key, size in (0, 2**30), (5, 8192), (6, 0), (7, 1): libc.shmget(key, size, CREAT)
libc.semget(5, 2, CREAT), libc.semget(6, 2**31 - 1, CREAT), rt.mq_unlink(b'/none')`),
        ]),
      ),
    [...TRACE, 'shm', 'sem', '--failed'],
  );
  expect(events.map(({ bytes, nsems, cause }) => [bytes ?? nsems, cause])).toEqual([
    [2 ** 30, 'kernel.shmmax allows 33554432 bytes in a segment; raise it with sysctl'],
    [8192, 'it already exists with only 4096 bytes'],
    [0, 'a segment needs at least one byte'],
    [2, 'it already exists with only 1 semaphore'],
    [2 ** 31 - 1, expect.stringContaining('semmsl')],
  ]);
  expect(events[0].parents[0]).toMatch(/^sh -c "\$@"; : parent /);
  expect(stderr).toContain('1 object was made');
});

tracing()('-A shows each container under its name, and sums up by it', async () => {
  const { events, stderr, value } = await traced(async () => {
    const named = (command) => ['unshare', '--uts', ...contained(command)];
    const code = `libc.sethostname(b'web', 3); msgget(1), sem_open('/s'), shm_open('/gone')`;
    const job = await holder(`${code}; rt.shm_unlink(b'/gone'); out()`, named);
    peer('msgget()');
    return job.pid;
  }, [...TRACE, '-A', '--match', '/s', '--match', 'msg:0']);
  expect(events).toMatchObject([
    { ref: 'msg:0', container: 'web', nsPid: value },
    { ref: 'sem:/s', container: 'web', nsPid: value },
    { ref: 'msg:0', container: null, nsPid: null },
  ]);
  expect(stderr).toMatch(/3 objects were made.* in web \(msg:0, sem:\/s\)/s);
});

tracing()('a file that only looks temporary is shown', async () => {
  const { brief } = await traced(() =>
    peer(`shm_open('/tmp-1'), rt.shm_unlink(b'/tmp-1'), shm_open('/sem.abcdef')`),
  );
  expect(brief).toEqual(['create shm:/tmp-1', 'remove shm:/tmp-1', 'create sem:/abcdef']);
});

tracing()('a removal through a symbolic link is shown while the trace runs', async () => {
  const link = `${scratch()}/link`;
  symlinkSync('/dev/shm', link);
  peer(`shm_open('/a')`);
  const { events, value } = await traced(async (job) => {
    const remover = await holder(`os.unlink('${link}/a'); out()`);
    await until(() => job.stdout);
    return remover.pid;
  });
  expect(events).toMatchObject([
    { event: 'remove', ref: 'shm:/a', pid: value, uid: 0, command: expect.stringMatching(/peer/) },
  ]);
});

tracing()('queues are seen through a mount of theirs too', async () => {
  const folder = scratch();
  mount('mqueue', folder);
  const { events } = await traced(() => sh(`cd ${folder}; touch q; rm q`));
  expect(events).toMatchObject([
    { event: 'create', ref: 'msg:/q', command: 'touch q' },
    { event: 'remove', ref: 'msg:/q', command: 'rm q' },
  ]);
});

tracing()("ipckit's own objects are shown once each", async () => {
  const { brief } = await traced(() => {
    ok('sem create /s');
    ok('shm create /m --size 1K');
    ok('rm sem:/s');
  });
  expect(brief).toEqual(['create sem:/s', 'create shm:/m', 'remove sem:/s']);
});

if (process.arch === 'x64') {
  tracing('gcc')('a 32-bit call is not mistaken for the 64-bit one of its number', async () => {
    const program = `${scratch()}/getppid`;
    const input = `int main() { int call = 64; asm volatile("int $0x80" : "+a"(call) : "D"(0)); }`;
    output(run(['gcc', '-xc', '-o', program, '-'], { input }));
    // Its status is left open: a kernel without 32-bit calls kills it.
    const { brief } = await traced(() => [run([program]), peer('msgget()')]);
    expect(brief).toEqual(['create msg:0']);
  });
}

const BUSY = `leak_all(); ctl('sem', 0, RMID); rt.shm_unlink(b'/leak'); rt.mq_unlink(b'/leak'); rt.shm_unlink(b'/none')`;

tracing()('other IPC namespaces, and another /dev/shm, are left out', async () => {
  const ownShm = 'mount -t tmpfs none /dev/shm; mkdir /dev/shm/d; touch /dev/shm/a; rm /dev/shm/a';
  const { brief } = await traced(() => {
    output(run(contained(python(BUSY))));
    output(run(['unshare', '--ipc', 'ipcmk', '-Q']));
    output(run(['unshare', '--mount', 'sh', '-ec', ownShm]));
    peer('shmget()');
  });
  expect(brief).toEqual(['create shm:0']);
});

tracing()('another IPC namespace is shown where it shares our /dev/shm', async () => {
  const code = `semget(), mq_open('/q'), sem_open('/shared')`;
  const { brief } = await traced(() => output(run(['unshare', '--ipc', ...python(code)])));
  expect(brief).toEqual(['create sem:/shared']);
});

tracing()('--ns shows that namespace and not ours', async () => {
  const container = await holder(
    `out(); sys.stdin.readline(); leak_all('/in'); os.mkdir('/dev/shm/d'); print('done')`,
    contained,
  );
  const { events, brief, stderr } = await traced(async () => {
    peer(BUSY);
    container.child.stdin.write('\n');
    await until(() => container.stdout.includes('done'));
    ok(`--ns ${container.pid} rm shm:/in`);
  }, [IPCKIT, '--ns', container.pid, 'trace', '--json']);
  const made = ['msg:0', 'msg:/in', 'sem:/in', 'shm:/in', 'sem:0', 'shm:0', 'shm:/d/'];
  expect(brief).toEqual([...made.map((ref) => `create ${ref}`), 'remove shm:/in']);
  expect(events[0].pid).toBe(container.pid);
  expect(events.at(-1).command).toContain('rm shm:/in');
  expect(stderr).toContain('6 objects were made and are still there');
});

tracing()('a process outside our PID namespace has no PID, but has a command', async () => {
  const inside = ['unshare', '--pid', '--fork', '--mount-proc', ...TRACE];
  const job = await listening(inside);
  sh('ipcmk -Q; mkdir /dev/shm/d');
  await until(() => lines(job.stdout).length === 2);
  expect(lines(job.stdout).map((line) => JSON.parse(line))).toMatchObject([
    { ref: 'msg:0', pid: null, command: 'ipcmk -Q' },
    { ref: 'shm:/d/', pid: null, command: 'mkdir /dev/shm/d' },
  ]);
});

tracing('/proc/self/timens_offsets')('times are right in a time namespace', async () => {
  const before = Date.now();
  const shifted = ['unshare', '--time', '--boottime', 86400, '--fork', ...TRACE];
  const job = await listening(shifted);
  peer('msgget()');
  const time = Date.parse(JSON.parse(await until(() => job.stdout)).time);
  expect(time).toBeGreaterThanOrEqual(before);
  expect(time).toBeLessThanOrEqual(Date.now());
});

tracing()('the summary gives what is still there, by command', async () => {
  sysctl('kernel.shm_rmid_forced', 1);
  const job = await listening([IPCKIT, 'trace']);
  // The kernel removes the segment by itself, with no call that could be seen.
  sh('ipcmk -Q; ipcmk -S 1; ipcmk -S 1; ipcmk -S 1; ipcrm -s 1; ipcmk -M 1; mkdir /dev/shm/d');
  const { stdout, stderr } = await finish(job);
  expect(lines(stdout)[0]).toMatch(
    /^\d{4}-\d\d-\d\dT[\d:]{8}\.\d{3}Z create msg:0 \(key 0x\w{8}\) by PID \d+ \(root\): ipcmk -Q$/,
  );
  expect(lines(stderr).slice(1)).toEqual([
    'ipckit: 4 objects were made and are still there:',
    'ipckit:   2 by ipcmk -S 1 (sem:0, sem:2)',
    'ipckit:   1 by ipcmk -Q (msg:0)',
    'ipckit:   1 by mkdir /dev/shm/d (shm:/d/)',
  ]);
});

tracing()('names and command lines cannot act on a terminal', async () => {
  const job = await listening([IPCKIT, 'trace']);
  sh(`touch $'/dev/shm/\\e[2J\\n\\xff' /dev/shm/${'n'.repeat(255)}`);
  const { stdout, stderr } = await finish(job);
  expect(lines(stdout)).toHaveLength(2);
  expect(stdout).toContain('create shm:/%1B%5B2J%0A%FF by PID');
  expect(stdout).toContain(`create shm:/${'n'.repeat(255)} by PID`);
  for (const text of [stdout, stderr]) {
    expect(text).toContain('touch /dev/shm/\\x1b[2J\\x0a\\xff');
    expect(text).not.toContain('\x1b');
  }
});

const churn = (count) => `for i in range(${count}): ctl('sem', semget(), RMID)`;
const lossIn = (stderr) => Number(/(\d+) events were lost/.exec(stderr)?.[1]);

tracing()('a stopped trace holds nobody up, and counts exactly what it lost', async () => {
  const { events, brief, stderr } = await traced(async (job) => {
    job.kill('SIGSTOP');
    peer(`${churn(30_000)}\nfor i in range(500): os.close(shm_open(f'/{i}'))\nmsgget(9)`);
    job.kill('SIGCONT');
    await until(() => job.stderr.includes('falling behind'));
    peer('msgget(9); shmget()');
  });
  expect(lossIn(stderr)).toBeGreaterThan(500);
  expect(events.length + lossIn(stderr)).toBe(60_502);
  // Its creation was lost, and opening it later must not pass for that.
  expect(brief).not.toContain('create msg:0');
});

tracing()("nothing is lost when only fanotify's queue overflows", async () => {
  const { brief, stderr } = await traced((job) => {
    job.kill('SIGSTOP');
    peer(`
for i in range(10000): os.close(shm_open(f'/{i}'))
for i in range(10000): rt.shm_unlink(b'/%d' % i)`);
    job.kill('SIGCONT');
  });
  expect([brief.length, new Set(brief).size]).toEqual([20_000, 20_000]);
  expect(stderr).not.toContain('lost');
});

tracing()('a signal ends it even if nobody reads its output', async () => {
  const job = await listening();
  job.child.stdout.pause();
  peer(churn(5000));
  job.kill('SIGTERM');
  expect(await job.exited).toBe('SIGTERM');
  const { stdout, stderr } = await job.done;
  expect(lines(stdout).map((line) => JSON.parse(line)).length + lossIn(stderr)).toBe(10_000);
});

tracing()('it ends quietly when its reader has gone', async () => {
  const job = await listening([
    'bash',
    '--norc',
    '-o',
    'pipefail',
    '-c',
    'ipckit trace | head -n 1',
  ]);
  await until(() => peer('msgget()') ?? job.child.exitCode !== null);
  const { status, stdout, stderr } = await job.done;
  expect([status, lines(stdout).length, lines(stderr).slice(1)]).toEqual([141, 1, []]);
});

tracing()('--duration ends it with status 0', () => {
  expect(ipckit('trace --duration 100ms')).toEqual({
    status: 0,
    stdout: '',
    stderr: expect.stringMatching(/^ipckit: listening .*\nipckit: nothing .*\n$/),
  });
});

tracing()('SIGKILL leaves no mount, program, map or link', async () => {
  const mounts = read('/proc/self/mountinfo');
  const job = await listening();
  const infos = readdirSync(`/proc/${job.pid}/fdinfo`).map((fd) =>
    read(`/proc/${job.pid}/fdinfo/${fd}`),
  );
  const GET_FD_BY_ID = { prog: 13, map: 14, link: 30 };
  const ids = Array.from(infos.join('').matchAll(/^(prog|map|link)_id:\s+(\d+)/gm), (match) => [
    GET_FD_BY_ID[match[1]],
    Number(match[2]),
  ]);
  const alive = () =>
    peer(`
bpf = {'x86_64': 321, 'aarch64': 280}[os.uname().machine]
out(sum(libc.syscall(bpf, how, struct.pack('III', id, 0, 0), 12) >= 0 for how, id in ${JSON.stringify(ids)}))`);
  expect(new Set(ids.map(([how]) => how)).size).toBe(3);
  expect(alive()).toBe(ids.length);
  expect(read('/proc/self/mountinfo')).toBe(mounts);
  job.kill();
  await job.exited;
  await until(() => alive() === 0);
  expect(read('/proc/self/mountinfo')).toBe(mounts);
});

tracing()('with only CAP_BPF and CAP_PERFMON it says what it cannot see, and goes on', async () => {
  const limited = ['setpriv', '--bounding-set=-all,+bpf,+perfmon', ...TRACE];
  const { brief, stderr } = await traced(() => {
    peer(`semget(), mq_open('/q'), mq_open('/q'), sem_open('/s'), rt.mq_unlink(b'/q')`);
  }, limited);
  expect(brief).toEqual(['create sem:0', 'create msg:/q', 'create sem:/s', 'remove msg:/q']);
  expect(stderr).toContain('cannot watch /dev/shm (that needs CAP_SYS_ADMIN)');
  expect(stderr).toContain('POSIX queues cannot be listed');
});

needing('other users')('without privileges it says which are missing', () => {
  expect(run(asUser(NOBODY, TRACE))).toMatchObject(failure(7, 'needs root', 'CAP_BPF'));
  expect(run(['setpriv', '--bounding-set=-all', ...TRACE])).toMatchObject(failure(7, 'CAP_BPF'));
  expect(run(['unshare', '--user', '--map-root-user', ...TRACE])).toMatchObject(
    failure(7, 'user namespace'),
  );
});

tracing()('without BTF it names the kernel option', () => {
  mount('tmpfs', '/sys/kernel/btf');
  expect(run(TRACE)).toMatchObject(failure(1, BTF, 'CONFIG_DEBUG_INFO_BTF'));
});

tracing('strace')('a kernel that lacks or forbids a call is told from a lack of root', () => {
  const failing = (call, error, ...args) =>
    run([
      'strace',
      '-o/dev/null',
      `-etrace=${call}`,
      `-einject=${call}:error=${error}`,
      ...TRACE,
      ...args,
    ]);
  expect(failing('bpf', 'ENOSYS')).toMatchObject(failure(1, 'CONFIG_BPF_SYSCALL'));
  expect(failing('bpf', 'EPERM')).toMatchObject(failure(7, 'seccomp'));
  // After seven maps comes the program, whose check a signal can interrupt.
  expect(failing('bpf', 'EAGAIN:when=8..10', '--duration=1ms').status).toBe(0);
  expect(failing('fanotify_init', 'ENOSYS', '--duration=1ms')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('fanotify cannot watch /dev/shm'),
  });
});

test('bad usage is refused before anything starts', () => {
  expect(ipckit('trace --duration soon')).toMatchObject(failure(2, 'soon'));
  expect(ipckit('trace extra')).toMatchObject({ status: 2, stdout: '' });
});
