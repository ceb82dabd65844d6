import { mkdirSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { nameStartsIn } from '../../src/processes/configured-paths';
import { json, output, PYTHON, ready, run, scratch } from '../support/run';

const kept = () =>
  json('clean --yes --older-than 0').flatMap(({ ref, action, rule }) =>
    action === 'kept' ? `${ref} ${rule}` : [],
  );
const park = (...names) => names.forEach((name) => writeFileSync(`/dev/shm/${name}`, ''));

test.each([
  ['dir /dev/shm', ['']],
  ['path = "/run/shm/"\r', ['']],
  ['out=/dev/shm/$name; cp a /dev/shm/job-$$', ['', 'job-']],
  ['DataDir "/dev/shm/collectd/csv"', ['collectd']],
  ['  # dir /dev/shm\n; dir /dev/shm', []],
  ['/mnt/dev/shm/a ${ROOT}/dev/shm/b /dev/shmem', []],
])('%j names %j', (text, starts) => {
  expect(nameStartsIn(text)).toEqual(starts);
});

test('a path is found between any quotes and punctuation', () => {
  const around = fc.constantFrom(' ', '"', "'", '=', ':', '\n', '>', ',');
  fc.assert(
    fc.property(around, fc.stringMatching(/^[\w.-]*$/), around, (before, name, after) => {
      expect(nameStartsIn(`key${before}/dev/shm/${name}${after}`)).toEqual([name]);
    }),
  );
});

test('a script keeps the file that its text names, and no other', async () => {
  const cwd = scratch();
  park('heat.rrd', 'other');
  writeFileSync(`${cwd}/job`, 'echo; read line\nrrdtool update /dev/shm/heat.rrd\n');
  await ready(['sh', 'job'], { cwd });
  expect(kept()).toEqual(['shm:/heat.rrd configured-path']);
});

test('includes are followed, past one that is missing, a loop and a FIFO', async () => {
  const folder = scratch();
  mkdirSync(`${folder}/conf.d`);
  writeFileSync(`${folder}/main.conf`, 'include gone.conf;\ninclude conf.d/*.conf;\n');
  writeFileSync(`${folder}/conf.d/b.conf`, 'Include ../main.conf\nstate /dev/shm/state\n');
  output(run(['mkfifo', `${folder}/conf.d/a.conf`]));
  park('state.1', 'other');
  await ready([PYTHON, '-c', 'print(flush=True); input()', `--config=${folder}/main.conf`]);
  expect(kept()).toEqual(['shm:/state.1 configured-path']);
});
