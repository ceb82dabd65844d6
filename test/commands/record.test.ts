import { appendFileSync, chmodSync, chownSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import {
  inCgroup,
  RECORDER_NEEDS,
  startRecorder,
  startRecorderAgain,
  withCgroup,
} from '../support/recorder';
import {
  asUser,
  bash,
  contained,
  failure,
  holder,
  IPCKIT,
  ipckit,
  json,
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
  sysctl,
  until,
} from '../support/run';

const recording = (...needs) => needing(...RECORDER_NEEDS, ...needs);
const STATE = '/run/ipckit/state';
const DIE = 'os.kill(os.getpid(), 9)';

/** With different owners, they are not taken for siblings. */
const TWO_STRANGERS = 'msgget(1); os.seteuid(7001); msgget(2)';

const crash = (code) => expect(run(python(`${code}\n${DIE}`)).status).toBe('SIGKILL');
const column = (name, flags = '') =>
  Object.fromEntries(json(`ls -o ref,${name} ${flags}`).map((row) => [row.ref, row[name]]));
/** The kernel keeps no PID for a queue that was never used, so only the record can condemn one. */
const removable = () =>
  json('clean msg --dry-run --all-users --older-than 0')
    .filter(({ action }) => action === 'would-remove')
    .map(({ ref }) => ref);
const past = (flags = '') => {
  const { stdout, stderr } = ipckit(`trace --since 1h --json ${flags}`);
  return { events: lines(stdout).map((line) => JSON.parse(line)), stderr };
};

async function stop(job, signal) {
  job.kill(signal);
  if (signal === 'SIGSTOP') await until(() => /\) T /.test(read(`/proc/${job.pid}/stat`)));
  else await job.exited;
}

recording()('it knows the maker of all six types and of a folder, and how each ended', async () => {
  peer('msgget(1)');
  const recorder = await startRecorder();
  const before = Math.floor(Date.now() / 1000) * 1000;
  crash(`msgget(1); leak_all(); os.mkdir('/dev/shm/d')`);
  bash('ipcmk -S 1; touch /dev/shm/a; mv /dev/shm/a /dev/shm/b; :');
  const live = await holder('shmget(); out()');
  run(python('semget(); sys.exit(3)'));

  const rows = json('ls --include-folders -o ref,maker,makerPid,made,makerEnd');
  const killed = ['msg:1', 'msg:/leak', 'sem:0', 'sem:/leak', 'shm:0', 'shm:/leak', 'shm:/d/'];
  expect(Object.fromEntries(rows.map(({ ref, makerEnd }) => [ref, makerEnd]))).toEqual({
    'msg:0': null,
    ...Object.fromEntries(killed.map((ref) => [ref, 'SIGKILL'])),
    'sem:1': 'exit 0',
    'shm:/b': 'exit 0',
    'shm:1': 'running',
    'sem:2': 'exit 3',
  });
  expect(rows[0]).toMatchObject({ maker: null, makerPid: null, made: null });
  expect(rows.find(({ ref }) => ref === 'shm:1').makerPid).toBe(live.pid);
  for (const { made } of rows.slice(1)) {
    expect(Date.parse(made)).toBeGreaterThanOrEqual(before);
    expect(Date.parse(made)).toBeLessThanOrEqual(Date.now());
  }
  expect(lines(ok(['ls', '-q', '--made-by=ipcmk', '--made-by=touch */a']))).toEqual([
    'sem:1',
    'shm:/b',
  ]);

  // The runs of ls above are not among the users.
  const [file] = json('stat shm:/b');
  expect(file.makerParents[0]).toMatch(/^bash --norc -c ipcmk/);
  expect(file.usedBy).toMatchObject([{ command: 'mv /dev/shm/a /dev/shm/b', end: 'exit 0' }]);
  expect(ok('stat shm:/b')).toMatch(/^makerParent: +bash .*^Used by\n.* mv /ms);
  expect(json('record --status')).toMatchObject({ pid: recorder.pid, lost: 0, objects: 12 });
  expect(ipckit('record')).toMatchObject(failure(6, 'already running'));
});

recording()('only root can read it, and without it the filters say how to start one', async () => {
  const recorder = await startRecorder();
  run(['ipcmk', '-Q']);
  const asNobody = (line) => run(asUser(NOBODY, [IPCKIT, ...line.split(' ')]));
  expect(statSync('/run/ipckit').mode & 0o777).toBe(0o700);
  expect(JSON.parse(asNobody('ls -o maker --json').stdout)).toEqual([{ maker: null }]);
  expect(asNobody('trace --since 1h')).toMatchObject(failure(7, 'needs root'));
  expect(asNobody('record')).toMatchObject(failure(7, 'record needs root'));
  expect(asNobody('ls --made-by ipcmk')).toMatchObject(failure(1, 'run this as root'));
  await stop(recorder, 'SIGTERM');
  expect(ipckit('record --status')).toMatchObject(failure(4, 'systemctl enable'));
  expect(ipckit('clean -y --made-by ipcmk')).toMatchObject(failure(1, '--made-by', 'systemctl'));
  expect(past()).toMatchObject({
    events: [{ ref: 'msg:0' }],
    stderr: expect.stringContaining('no recorder is running'),
  });
  rmSync('/run/ipckit', { recursive: true });
  expect(ipckit('trace --since 1h')).toMatchObject(failure(1, 'systemctl'));
});

recording()("clean --unit takes one Slurm job's leaks, and --since names the unit", async () => {
  await startRecorder();
  await withCgroup((cgroup) => {
    for (const unit of ['slurmstepd.scope/job_71/step_0', 'slurmstepd.scope/job_72', 'a.service'])
      run(inCgroup(`${cgroup}/${unit}`, python(`msgget(); ${DIE}`)));
  });
  expect(column('unit')).toEqual({ 'msg:0': 'job_71', 'msg:1': 'job_72', 'msg:2': 'a.service' });
  ok('clean --yes --older-than 0 --unit job_71');
  expect(lines(ok('ls -q'))).toEqual(['msg:1', 'msg:2']);
  expect(
    past()
      .events.map(({ unit }) => unit)
      .slice(0, 3),
  ).toEqual(['job_71', 'job_72', 'a.service']);
});

recording()('--since tells which script removed a segment, and what failed', async () => {
  await startRecorder();
  const script = `${scratch()}/nightly.sh`;
  writeFileSync(script, 'rm /dev/shm/cache\nipcrm -q 9\n:');
  peer(`shm_open('/cache'), shm_open('/other'), semget(0x42)`);
  run(['sh', script]);
  const { stdout, stderr } = ipckit('trace --since 8h --match /cache');
  expect(lines(stdout)).toEqual([
    expect.stringContaining('create shm:/cache by PID'),
    expect.stringContaining(`(root): rm /dev/shm/cache [`),
  ]);
  expect(lines(stdout)[1]).toContain(`run by sh ${script} < `);
  expect(stderr).toMatch(/^ipckit: the record reaches back only to \d{4}-.*\n$/);
  expect(past('--failed').events).toMatchObject([{ ref: 'msg:9', error: 'EINVAL' }]);
  expect(past('sem --match 0x42').events).toMatchObject([{ ref: 'sem:0', nsems: 1 }]);
  expect(ipckit('trace --since 1ms')).toEqual({ status: 0, stdout: '', stderr: '' });
});

recording()(
  'a loop on one object is one use, and a process that only knows the id is a user',
  async () => {
    await startRecorder();
    crash('semget(); msgget()');
    const user = await holder(`
for i in range(2000): semop(0, 0, 1); semop(0, 0, -1)
libc.msgrcv(0, None, 0, 0, 0o4000); out()`);
    const [queue, set] = json('stat msg:0 sem:0');
    expect(queue).toMatchObject({ state: 'in-use', rule: 'live-user' });
    expect(set.usedBy).toMatchObject([{ pid: user.pid, end: 'running' }]);
    // A repeat that had been reported would have moved the time of the last use.
    const uses = lines(read(STATE))
      .flatMap((line) => JSON.parse(line).objects)
      .flatMap((row) => row[4]);
    expect(uses.filter(([, first, last]) => first !== last)).toEqual([]);
    await stop(user, 'SIGKILL');
    expect(removable()).toEqual(['msg:0']);
  },
);

if (process.arch === 'x64') {
  recording('gcc')('32-bit calls count, whether direct or through ipc(2)', async () => {
    const program = `${scratch()}/old`;
    const input = `
      static int call(int number, int a, int b, int c) {
        asm volatile("int $0x80" : "+a"(number) : "b"(a), "c"(b), "d"(c), "S"(0), "D"(0));
        return number;
      }
      void _start() { call(399, 0, 01600, 0); call(117, 13, 0, 01600); call(117, 13, 5, 0); call(1, 0, 0, 0); }`;
    output(run(['gcc', '-m32', '-nostdlib', '-static', '-xc', '-o', program, '-'], { input }));
    await startRecorder();
    peer('msgget(5)');
    output(run([program]));
    expect(json('stat msg:0 msg:1 msg:2')).toMatchObject([
      { usedBy: [{ command: program }] },
      { maker: program },
      { maker: program },
    ]);
  });
}

recording('gcc', '/usr/include/linux/io_uring.h')(
  'an open through io_uring, which it cannot follow, spoils files only',
  async () => {
    await startRecorder();
    crash(`shm_open('/a'), msgget()`);
    expect(column('rule')).toEqual({ 'msg:0': 'maker-gone', 'shm:/a': 'maker-gone' });
    const program = `${scratch()}/ring`;
    const input = `
    #include <linux/io_uring.h>
    #include <sys/mman.h>
    int main() {
      struct io_uring_params p = {0};
      int ring = syscall(425, 1, &p);
      char *queue = mmap(0, 4096, 3, MAP_SHARED, ring, IORING_OFF_SQ_RING);
      struct io_uring_sqe *entry = mmap(0, 4096, 3, MAP_SHARED, ring, IORING_OFF_SQES);
      if (ring < 0) return 2;
      *entry = (struct io_uring_sqe){.opcode = IORING_OP_OPENAT, .addr = (long)"/dev/shm/a"};
      *(int *)(queue + p.sq_off.tail) = 1;
      return syscall(426, ring, 1, 1, IORING_ENTER_GETEVENTS, 0, 0) != 1;
    }`;
    output(run(['gcc', '-w', '-include', 'unistd.h', '-xc', '-o', program, '-'], { input }));
    output(run([program]));
    expect(json('record --status').unseen).toBe(1);
    expect(column('rule')).toEqual({
      'msg:0': 'maker-gone',
      'shm:/a': expect.not.stringMatching('maker'),
    });
  },
);

recording()('-A covers a container that was there before, and one that comes later', async () => {
  const work = `sys.stdin.readline(); msgget(1); msgget(2); shm_open('/a'); print('done')`;
  const old = await holder(`msgget(1); out(); ${work}`, contained);
  await startRecorder('-A');
  old.child.stdin.write('\n');
  await until(() => old.stdout.includes('done'));
  const young = await holder(`msgget(1), shm_open('/a'); out()`, contained);
  expect(json('ls -A -o nsPid,ref,makerPid').map(Object.values)).toEqual([
    [old.pid, 'msg:0', null],
    [old.pid, 'msg:1', old.pid],
    [old.pid, 'shm:/a', old.pid],
    [young.pid, 'msg:0', young.pid],
    [young.pid, 'shm:/a', young.pid],
  ]);
  expect(past().events).toEqual([]);
  expect(past('-A shm').events.map(({ container }) => container)).toEqual(
    [old, young].map(({ pid }) => `pid-${pid}`),
  );
});

// A record with a hole must never cause a removal.

recording()('a stopped recorder is not believed, and is again once it has caught up', async () => {
  const recorder = await startRecorder();
  crash(TWO_STRANGERS);
  expect(removable()).toEqual(['msg:0', 'msg:1']);
  await stop(recorder, 'SIGSTOP');
  await holder('libc.msgget(1, 0); out()');
  expect(removable()).toEqual([]);
  recorder.kill('SIGCONT');
  expect(removable()).toEqual(['msg:1']);
});

recording()(
  'after a kill, a torn write and a restart, old makers are named but condemn nothing',
  async () => {
    const recorder = await startRecorder();
    crash('msgget(1)');
    expect(removable()).toEqual(['msg:0']);
    await stop(recorder, 'SIGKILL');
    appendFileSync(STATE, '{"status":{"version":1,"pi');
    appendFileSync('/run/ipckit/events', '[0,12');
    expect(removable()).toEqual([]);
    peer('msgget(2)');

    await startRecorderAgain();
    // Opening what was made in between must not pass for making it.
    crash('msgget(2), msgget(3)');
    expect(column('makerEnd')).toEqual({ 'msg:0': 'SIGKILL', 'msg:1': null, 'msg:2': 'SIGKILL' });
    expect(removable()).toEqual(['msg:2']);
    const { events, stderr } = past();
    expect(events.map(({ ref }) => ref)).toEqual(['msg:0', 'msg:2']);
    expect(stderr).toContain('may lack events');
  },
);

recording()('after a flood, only what is made later is condemned', async () => {
  const recorder = await startRecorder();
  crash('msgget(1)');
  await stop(recorder, 'SIGSTOP');
  peer(`for i in range(16_000): ctl('sem', semget(), RMID)\nmsgget(2) # ${'long '.repeat(100)}`);
  await holder('libc.msgget(1, 0); out()');
  recorder.kill('SIGCONT');
  await until(() => recorder.stderr.includes('missed'), 500);
  expect(json('record --status').lost).toBeGreaterThan(0);
  crash('msgget(2); os.seteuid(7001); msgget(3)');
  expect(removable()).toEqual(['msg:2']);
  expect(past('msg').stderr).toContain('may lack events');
});

recording()(
  'files of another version, or that another user could have written, are not read',
  async () => {
    let recorder = await startRecorder();
    crash('msgget()');
    expect(removable()).toEqual(['msg:0']);
    const spoilers = [
      [() => chmodSync(STATE, 0o620), () => chmodSync(STATE, 0o600)],
      [() => chownSync(STATE, NOBODY, 0), () => chownSync(STATE, 0, 0)],
      [() => chmodSync('/run/ipckit', 0o777), () => chmodSync('/run/ipckit', 0o700)],
    ];
    for (const [spoil, mend] of spoilers) {
      spoil();
      expect(removable()).toEqual([]);
      mend();
    }
    writeFileSync(STATE, read(STATE).replaceAll('"version":1', '"version":9'));
    expect(removable()).toEqual([]);
    expect(ipckit('record --status')).toMatchObject(failure(1, 'another version'));

    await stop(recorder, 'SIGKILL');
    recorder = await startRecorderAgain();
    crash('msgget()');
    expect(column('makerEnd')).toEqual({ 'msg:0': null, 'msg:1': 'SIGKILL' });
    await stop(recorder, 'SIGKILL');
    chownSync('/run/ipckit', NOBODY, 0);
    expect(ipckit('record')).toMatchObject(failure(1, 'only root'));
  },
);

recording()(
  'while /run is full nothing is condemned, and afterwards nothing is missing',
  async () => {
    mount('tmpfs', '/run', 'mode=755,size=256k');
    const recorder = await startRecorderAgain();
    crash(TWO_STRANGERS);
    expect(removable()).toEqual(['msg:0', 'msg:1']);
    bash('cat /dev/zero >/run/filler');
    // More than fits in the rest of the file's last page.
    await holder('libc.msgget(1, 0); [semget() for i in range(200)]; out()');
    expect(removable()).toEqual([]);
    await until(() => recorder.stderr.includes('cannot write to /run/ipckit (No space left'));
    rmSync('/run/filler');
    expect(removable()).toEqual(['msg:1']);
  },
);

recording()('a PID or an id that is used again is not taken for the old one', async () => {
  await startRecorder();
  crash('msgget()');
  const [{ makerPid }] = json('ls -o makerPid');
  const namesake = await holder(`
open('/proc/sys/kernel/ns_last_pid', 'w').write('${makerPid - 1}')
pid = os.fork()
if pid: out(pid)`);
  expect(namesake.value).toBe(makerPid);
  expect(column('makerEnd')).toEqual({ 'msg:0': 'SIGKILL' });

  // The kernel removes this segment by itself, with no call that could be seen.
  sysctl('kernel.shm_rmid_forced', 1);
  crash('shmget(7)');
  sysctl('kernel.shm_rmid_forced', 0);
  run(['ipcrm', '-q', '0']);
  sysctl('kernel.msg_next_id', 0);
  sysctl('kernel.shm_next_id', 0);
  const heir = await holder('msgget(), shmget(8); out()');
  expect(column('makerPid')).toEqual({ 'msg:0': heir.pid, 'shm:0': heir.pid });
  expect(removable()).toEqual([]);
});

recording()("a recorder's PIDs mean nothing in another PID namespace", async () => {
  await startRecorder();
  crash('msgget()');
  const inside = ['unshare', '--pid', '--fork', '--mount-proc', IPCKIT];
  expect(output(run([...inside, 'ls', '-o', 'rule', '--no-headings']))).not.toBe('maker-gone');
});

test('bad usage is refused before anything starts', () => {
  mount('tmpfs', '/run', 'mode=755');
  expect(ipckit('record --json')).toMatchObject(failure(2, '--status'));
  expect(ipckit('record --status -A').status).toBe(2);
  expect(ipckit('trace --since 1h --duration 1s').status).toBe(2);
});
