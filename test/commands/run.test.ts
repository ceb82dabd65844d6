import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import {
  asUser,
  bash,
  failure,
  ipckit,
  IPCKIT,
  lines,
  NOBODY,
  ok,
  onTerminal,
  output,
  peer,
  python,
  PYTHON,
  read,
  run,
  scratch,
  startIpckit,
  until,
} from '../support/run';

const remaining = () => lines(ok('ls -q')).sort();
const wrapping = (options, code) => ['run', ...options, '--', ...python(code)];
const reported = (file) =>
  JSON.parse(read(file))
    .map(({ ref, action }) => `${action} ${ref}`)
    .sort();

test('it reports exactly what the command leaked, and leaves older objects alone', () => {
  const older = peer('out(leak_all("/older"))');
  const report = `${scratch()}/report.json`;
  const { status, stdout, stderr } = ipckit(
    wrapping(['--report', report], 'ctl("shm", shmget(), RMID); out(leak_all())'),
  );
  const leaks = JSON.parse(stdout);
  expect(status).toBe(5);
  expect(stderr.match(/\b(msg|sem|shm):\S+/g).sort()).toEqual(leaks.toSorted());
  expect(reported(report)).toEqual(leaks.map((ref) => `removed ${ref}`).sort());
  expect(remaining()).toEqual(older.toSorted());
});

test('statuses and options', () => {
  const report = `${scratch()}/report.json`;
  expect(ipckit(`run --report ${report} -- cat`, { input: 'through' })).toEqual({
    status: 0,
    stdout: 'through',
    stderr: '',
  });
  expect(reported(report)).toEqual([]);
  expect(ipckit(wrapping([], 'shmget(); sys.exit(42)')).status).toBe(42);
  expect(ipckit(wrapping([], 'shmget(); os.kill(os.getpid(), 9)')).status).toBe(137);
  expect(ipckit(wrapping(['--no-fail'], 'shmget()')).status).toBe(0);
  expect(remaining()).toEqual([]);
  expect(ipckit(wrapping(['--keep'], 'shm_open("/kept")')).status).toBe(5);
  expect(ipckit(wrapping(['--exclude', '/cache*'], 'shm_open("/cache")')).status).toBe(0);
  expect(remaining()).toEqual(['shm:/cache', 'shm:/kept']);
  expect(ipckit('run -- no-such-command')).toMatchObject(failure(127));
  expect(ok('run --keep echo --keep -- -h')).toBe('--keep -- -h');
  expect(ipckit('run --report /no/such/folder/file -- echo ran')).toMatchObject({
    ...failure(2, '--report'),
    stdout: '',
  });
  expect(ok('run --help').replaceAll('\n', ' ')).toContain(
    "cannot tell CMD's objects from those of a parallel job of the same user",
  );
});

test.each(['SIGTERM', 'SIGINT', 'SIGHUP', 'SIGUSR1'])(
  'a job cancelled by %s is still cleaned up',
  async (signal) => {
    const job = startIpckit(
      wrapping([], 'signal.signal(2, signal.SIG_DFL); out(leak_all()); stay()'),
    );
    await until(() => job.stdout);
    job.kill(signal);
    const { status, stderr } = await job.done;
    expect(status).toBe({ SIGHUP: 129, SIGINT: 130, SIGUSR1: 138, SIGTERM: 143 }[signal]);
    expect(stderr).toContain('leaked 6 objects');
    expect(remaining()).toEqual([]);
  },
);

test('when the whole group is cancelled, slow children get time to let go', async () => {
  const code = `
if not os.fork():
    signal.signal(15, lambda *_: (time.sleep(0.3), os._exit(0))); attach(shmget()); out()
stay()`;
  const job = startIpckit(wrapping([], code));
  await until(() => job.stdout);
  process.kill(-job.pid, 'SIGTERM');
  expect([(await job.done).status, remaining()]).toEqual([143, []]);
});

test('so do they when the command dies of the signal before ipckit sees one', () => {
  const code = `
ready, report = os.pipe()
if not os.fork(): attach(shmget()); os.write(report, b'.'); time.sleep(0.5); os._exit(0)
os.read(ready, 1); os.kill(os.getpid(), 15)`;
  expect([ipckit(wrapping([], code)).status, remaining()]).toEqual([143, []]);
});

test('the command has the terminal, and gets Ctrl-C once', () => {
  const code =
    'import os, signal; signal.pthread_sigmask(0, [2]); print("tty", os.isatty(0), flush=True); [print("INT") for wait in (60, 0.5) if signal.sigtimedwait([2], wait)]';
  const { status, stdout } = onTerminal(`exec ipckit run -- ${PYTHON} -c '${code}'`, {
    prompt: 'tty True',
    keys: '\x03',
  });
  expect([status, stdout.match(/INT/g)]).toEqual([0, ['INT']]);
});

test('parallel isolated jobs each report only their own leaks', async () => {
  const folder = scratch();
  peer('shm_open("/host")');
  const jobs = ['a', 'b'].map((name) =>
    startIpckit(
      wrapping(
        ['--isolate', '--report', `${folder}/${name}`],
        `shm_open('/${name}'); mq_open('/${name}'); shmget(5); out(os.listdir('/dev/shm')); input()`,
      ),
    ),
  );
  await until(() => jobs.every((job) => job.stdout));
  expect(remaining()).toEqual(['shm:/host']);
  for (const [index, name] of ['a', 'b'].entries()) {
    jobs[index].child.stdin.end('\n');
    expect(await jobs[index].done).toMatchObject({ status: 5, stdout: `["${name}"]\n` });
    expect(reported(`${folder}/${name}`)).toEqual([
      `removed msg:/${name}`,
      `removed shm:/${name}`,
      'removed shm:0',
    ]);
  }
});

test('an isolated /dev/shm does not spread through shared mounts', () => {
  const script =
    'mount --make-rshared /; touch /dev/shm/host; ipckit run --isolate -- true; ls /dev/shm';
  expect(output(run(['unshare', '--mount', 'sh', '-c', script]))).toBe('host');
});

needing('other users')(
  'an ordinary user is isolated, keeps their uid and gains no capability',
  () => {
    const asNobody = (command) => run(asUser(NOBODY, command));
    const probe =
      'id -u; id -g; grep -E "^Cap(Inh|Prm|Eff|Amb)|^Sig(Blk|Ign)" /proc/self/status; env; ls /proc/self/fd';
    const isolated = asNobody([
      IPCKIT,
      'run',
      '--isolate',
      '--',
      'sh',
      '-c',
      `${probe}; touch /dev/shm/leak; ipckit msg create /queue >&2`,
    ]);
    expect(isolated).toMatchObject({
      status: 5,
      stdout: asNobody(['sh', '-c', probe]).stdout,
      stderr: expect.stringMatching(/leaked 2 objects[^]*msg:\/queue[^]*shm:\/leak/),
    });
    expect(isolated.stdout).toMatch(/^65534\n[^]*CapEff:\t0+\n/);
    expect(existsSync('/dev/shm/leak')).toBe(false);
  },
);

test('where namespaces are not allowed, --isolate fails, says why and runs nothing', () => {
  const forbid =
    'echo 0 > /proc/sys/user/max_user_namespaces && exec setpriv --bounding-set=-all ipckit run --isolate -- echo ran';
  expect(bash(`unshare --user --map-root-user sh -c '${forbid}'`)).toMatchObject({
    ...failure(7, '--isolate', 'user namespace'),
    stdout: '',
  });
});

test('--report - writes to stdout', () => {
  expect(JSON.parse(ipckit('run --report - -- touch /dev/shm/leak').stdout)).toMatchObject([
    { ref: 'shm:/leak', action: 'removed' },
  ]);
});
