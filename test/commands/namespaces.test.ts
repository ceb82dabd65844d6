import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import {
  asUser,
  blocked,
  contained,
  failure,
  holder,
  ipckit,
  IPCKIT,
  json,
  lines,
  NOBODY,
  ok,
  peer,
  run,
  scratch,
  startIpckit,
} from '../support/run';

test("--ns sees that process's objects and none of ours", async () => {
  peer('leak_all("/ours"); msgget()');
  const { pid, value: refs } = await holder('out(leak_all("/theirs"))', contained);
  expect(lines(ok(`--ns ${pid} ls -q`)).sort()).toEqual(refs.toSorted());
  expect(lines(ok(`ls -q --ns ${pid}`)).sort()).toEqual(refs.toSorted());
  expect(json(`--ns ${pid} who`).map((hold) => hold.pid)).toEqual([pid, pid, pid]);
  expect(json(`--ns ${pid} limits`)[0]).toMatchObject({ name: 'msgmni', used: 1 });
  expect(ok(`--ns ${pid} ipcs -q`).match(/0x/g)).toHaveLength(1);
  ok(['--ns', pid, 'rm', ...refs]);
  expect([ok(`--ns ${pid} ls -q`), lines(ok('ls -q')).length]).toEqual(['', 7]);
});

test('a wait under --ns is on their queue, not on ours with the same id', async () => {
  peer('msgget()');
  const { pid } = await holder('out(msgget())', contained);
  const env = {
    NODE_OPTIONS:
      '--import=data:text/javascript,import{stat}from%22fs/promises%22;await(stat(%22/%22))',
  };
  const job = startIpckit(`--ns ${pid} msg recv 0`, { env });
  await blocked(job);
  peer('send(0, b"ours")');
  ok(`--ns ${pid} msg send 0 theirs`);
  expect((await job.done).stdout).toBe('theirs');
});

test.each([
  ['/dev/shm', 'dev/shm'],
  ['/dev', 'dev'],
])('a link to %s inside its root does not lead to our files', async (target, link) => {
  peer('shm_open("/ours")');
  const root = scratch();
  if (link !== 'dev') mkdirSync(`${root}/dev`);
  symlinkSync(target, `${root}/${link}`);
  const { pid } = await holder(`os.chroot('${root}'); out()`, contained);
  expect(ipckit(`--ns ${pid} ls -q`)).toMatchObject({ ...failure(0, 'link'), stdout: '' });
  expect(ipckit(`--ns ${pid} rm -f shm:/ours`)).toMatchObject(failure(1, 'link'));
  expect(existsSync('/dev/shm/ours')).toBe(true);
});

test('namespaces lists each with its counts', async () => {
  peer('semget()');
  const { pid } = await holder('msgget(); out(leak_all())', contained);
  const all = json('namespaces');
  expect(all[0]).toMatchObject({ current: true, msg: 0, sem: 1, posixShm: 0 });
  expect(all.find((each) => each.pid === pid)).toMatchObject({
    ...{ msg: 2, sem: 1, shm: 1, posixMsg: 1, posixSem: 1, posixShm: 1 },
    ...{ current: false, processes: 1, command: expect.stringContaining('python') },
  });
});

test('--ns checks its PID and its place', () => {
  expect(ipckit('--ns 4000000 ls')).toMatchObject(failure(4, 'no process'));
  expect(ipckit('--ns x ls')).toMatchObject(failure(2, '--ns'));
  expect(ipckit('ls --ns 4000000')).toMatchObject(failure(4, 'no process'));
  expect(ipckit('--ns 1 ls --ns 2')).toMatchObject(failure(2, 'twice'));
  expect(ipckit('ls --ns 1 -A')).toMatchObject(failure(2, 'together'));
  expect(ipckit('--ns 1 sem run 0 -- true')).toMatchObject(failure(2, 'nsenter'));
});

needing('other users')('an ordinary user is told what needs root', async () => {
  const { pid } = await holder('out()', contained);
  expect(run(asUser(NOBODY, [IPCKIT, '--ns', pid, 'ls']))).toMatchObject(failure(7, 'root'));
  expect(run(asUser(NOBODY, [IPCKIT, 'namespaces'])).stderr).toContain(
    'some namespaces may be missing',
  );
});

test('a command that an error suggests keeps the --ns', async () => {
  const stage = 'os.mkdir("/dev/shm/folder"); shm_open("/sem.bad", 1); out()';
  const { pid } = await holder(stage, contained);
  for (const [command, hint] of [
    ['rm -f shm:/psm_*', 'clean --match'],
    ['rm /dev/shm/folder', 'clean --include-folders'],
    ['sem create /bad --exist-ok', 'rm sem:/bad'],
    ['stat /missing', 'ls'],
  ])
    expect(ipckit(`--ns ${pid} ${command}`).stderr).toContain(`ipckit --ns ${pid} ${hint}`);
});
