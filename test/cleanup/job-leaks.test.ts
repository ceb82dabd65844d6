import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import {
  asUser,
  holder,
  ipckit,
  IPCKIT,
  lines,
  NOBODY,
  ok,
  peer,
  python,
  ready,
  run,
} from '../support/run';

const remaining = () => lines(ok('ls -q'));
const SHARED_MEMORY = 'from multiprocessing.shared_memory import SharedMemory\n';
const DETACH = 'os.close(1); os.close(2)';

needing('perl')("an older bystander does not hide a job's leak", async () => {
  await ready(['perl', '-e', '$| = 1; print 1; sleep']);
  await holder(`${SHARED_MEMORY}out()`);
  const leak = 'leak_all(); msgget(0x51); shm_open("/psm_0123abcd")';
  expect(ipckit(['run', '--', ...python(leak)]).stderr).toContain('leaked 8 objects');
  const input = ok('snapshot');
  peer(leak);
  ok('clean --yes --since -', { input });
  expect(remaining()).toEqual([]);
});

needing('perl')('a process that the job left running protects what it could need', () => {
  const code =
    'semop(semget(0x51, 1, 01600), pack("s3", 0, 1, 0)); exit if fork; close STDOUT; close STDERR; sleep 20';
  expect(ipckit(['run', '--', 'perl', '-e', code])).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/sem:0.*kept.*\(perl\) could still need it/),
  });
});

needing('other users')('what a survivor that we may not inspect could wait on is kept', () => {
  const code = `q = msgget(0x99)\nif not os.fork(): ${DETACH}; libc.prctl(4, 0, 0, 0, 0); signal.alarm(20); receive(q)\ntime.sleep(0.5)`;
  expect(run(asUser(NOBODY, [IPCKIT, 'run', '--', ...python(code)])).stderr).toMatch(
    /msg:0.*kept.*could be waiting/,
  );
  expect(remaining()).toEqual(['msg:0']);
});

test("Python's resource tracker gets a moment to remove its segment", () => {
  const job = python(`${SHARED_MEMORY}SharedMemory(create=True, size=1)`);
  const { status, stderr } = ipckit(['run', '--', ...job]);
  expect([status, stderr.match(/^ipckit.*/gm), remaining()]).toEqual([0, null, []]);
});
