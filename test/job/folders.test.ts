// Folders, from the log of real strace.
import { expect } from 'vitest';
import { Creations, OBJECT_CALLS } from '../../src/job/strace/creations';
import { Claims } from '../../src/job/strace/claims';
import { LogParser } from '../../src/job/strace/log';
import { locationOf, locationsInside, resolveFolder } from '../../src/job/strace/locations';
import { PROCESS_CALLS, Tasks } from '../../src/job/strace/tasks';
import { needing } from '../support/needs';
import { bash, output, read, run, scratch } from '../support/run';

needing('strace')('a folder and what is in it belong to the commands that made them', () => {
  const log = `${scratch()}/log`;
  output(bash('mkdir /dev/shm/theirs'));
  const script = `cd /dev/shm; mkdir sem.a/ gone; rmdir gone; mkdir -p theirs/sub
mkdir -p draft/deep; touch draft/deep/file; mv draft final; true`;
  const calls = `--trace=${[...PROCESS_CALLS, ...OBJECT_CALLS]}`;
  output(run(['strace', '-f', '-y', '-ttt', calls, '-o', log, 'sh', '-c', script]));

  const claims = new Claims();
  const creations = new Creations(claims, '/dev/shm');
  const root = { pid: parseInt(read(log)), folder: '/', ipcNamespace: 1 };
  const tasks = new Tasks(root, (call, task) => creations.add(call, task), resolveFolder);
  new LogParser((entry) => tasks.add(entry)).push(read(log));

  const makerAt = (location) => claims.claimOn(location)?.image.command;
  const makerOf = (name) => makerAt(locationOf({ family: 'posix', kind: 'shm', name }));
  expect(['/sem.a/', '/final/', '/gone/', '/draft/', '/theirs/'].map(makerOf)).toEqual([
    'mkdir sem.a/ gone',
    'mkdir -p draft/deep',
    undefined,
    undefined,
    undefined,
  ]);
  expect(Array.from(locationsInside('/final'), makerAt)).toEqual([
    'mkdir -p draft/deep',
    'touch draft/deep/file',
  ]);
});
