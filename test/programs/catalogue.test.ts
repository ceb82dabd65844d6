import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CATALOGUE } from '../../src/programs/catalogue';
import { recognise } from '../../src/programs/recognise';
import { holder, json, ok, read, ROOT } from '../support/run';

const names = CATALOGUE.map(({ name }) => name);

test('names are unique and in lower case', () => {
  expect(names).toEqual([...new Set(names)]);
  expect(names.filter((name) => !/^[a-z\d]+$/.test(name))).toEqual([]);
});

test('the manual lists every record, and those that were never observed', () => {
  const manual = read(`${ROOT}/docs/programs.md`);
  const quoted = (pattern) =>
    manual
      .match(pattern)
      .join()
      .match(/(?<=`)\w+(?=`)/g);
  expect(quoted(/^\| `[^|]+/gm).sort()).toEqual(names.toSorted());
  expect(quoted(/^These records were never observed.*/m)).toEqual(
    CATALOGUE.filter(({ source }) => source === 'read').map(({ name }) => name),
  );
});

// These take protection away from whatever they match.
test.each([
  '/cache',
  '/shm',
  '/lock',
  '/torch_model',
  '/psm_frames',
  '/jack',
  '/qb-state',
  '/ora_cache',
  '/torch_1_2',
  '/psm_shm.log',
])('no record claims %s, which any program could choose', (name) => {
  const claims = ({ signatures = [], keeps = [] }) =>
    [...signatures, ...keeps].some((signature) => signature.name?.test(name));
  expect(CATALOGUE.filter(claims)).toEqual([]);
});

test.each([
  ['libc.so.6', 'anything'],
  ['a.out', 'anything'],
  ['SysV.so', 'anything'],
  ['sysv_ipc.cpython-311-x86_64-linux-gnu.so', 'anything'],
  ['libQt5Core.so.5.15.8', 'anything'],
  ['libapr-1.so.0.7.2', 'own locks'],
  ['sysvshm.so', 'sysv shm'],
  ['_posixshmem.cpython-311-x86_64-linux-gnu.so', 'posix shm'],
])('no record denies that %s can touch %s', (file, what) => {
  const denies = ({ touchesOnlyItsOwn, code, alsoTouches = [] }) =>
    touchesOnlyItsOwn && code.test(file) && !alsoTouches.includes(what);
  expect(CATALOGUE.filter(denies)).toEqual([]);
});

const file = (name) => ({ family: 'posix', kind: 'shm', name, mode: 0o600, size: 1 });

test.each([
  ['/ora_ORCL_32771_0', 'ORCL'],
  ['/ora_+ASM1_32771_12', '+ASM1'],
  ['/JOXSHM_EXT_7_PROD_2_32771', 'PROD_2'],
  ['/PESHM_EXT_0_orcl_32771', 'orcl'],
  ['/PESLD_DB_1_56ae0002_b8c11060', 'DB_1'],
  ['/JOEZSHM_DB_1_1_0_0_0_0_123456789', 'DB_1'],
  ['/JOXSHM_EXT_other', undefined],
])('%s is of the Oracle instance %s', (name, sid) => {
  const { program, instance } = recognise(file(name));
  expect([program.name, instance?.name]).toEqual(['oracle', sid]);
});

test.each([
  ['ora_pmon_ORCL', true, false],
  ['ora_dbw0_orcl', true, false],
  ['oracleORCL (LOCAL=NO)', true, false],
  ['ora_pmon_ORCL2', false, true],
  ['asm_pmon_+ASM', false, true],
  ['/u01/bin/oracle', false, false],
  ['grep ora_pmon_ORCL', false, false],
])('%s: runs ORCL %s, runs another instance %s', (command, runs, isForeign) => {
  const { instance } = recognise(file('/ora_ORCL_32771_0'));
  expect([instance.isRunBy({ command }), instance.isForeignTo({ command })]).toEqual([
    runs,
    isForeign,
  ]);
});

test("what mqm owns or made is IBM MQ's, whatever its shape", () => {
  const segment = { family: 'sysv', kind: 'shm', key: 5, bytes: 56, mode: 0o600 };
  const of = (uid, cuid) => recognise({ ...segment, uid, cuid }, (id) => ['root', 'mqm'][id]);
  for (const found of [of(1, 0), of(0, 1)])
    expect(found).toMatchObject({ program: { name: 'ibmmq' }, isKept: true });
  expect(of(0, 0).program.name).toBe('postgresql');
});

test('a name that only resembles an unobserved record keeps every possible user', async () => {
  const maker = await holder('out(1)', (command) => ['env', 'OUT=/dev/shm', ...command]);
  for (const name of ['nccl-results', 'ora_export_2024_12', 'JOXSHM_EXT_7_DB_1'])
    writeFileSync(`/dev/shm/${name}`, '');
  const rows = () => json('ls -o ref,program,state').map((row) => Object.values(row).join(' '));
  expect(rows().sort()).toEqual([
    'shm:/JOXSHM_EXT_7_DB_1 oracle orphaned',
    'shm:/nccl-results nccl unknown',
    'shm:/ora_export_2024_12 oracle unknown',
  ]);
  maker.kill();
  await maker.exited;
  ok('clean --yes --older-than 0');
  expect(rows()).toEqual([]);
});

test.each([
  ['/ucx_shm_posix_33d228fc', 'ucx'],
  ['/psm2_shm.0000000280000000a0', 'psm'],
  ['/psm_shm.b067f029-bfec-4fda-b653-84f4859a68d8', 'psm'],
  ['/torch_57_1683155556_1', 'pytorch'],
  ['/jitlink_91_1', 'llvm'],
  ['/org.mozilla.ipc.30.0', 'firefox'],
  ['/.org.chromium.Chromium.2hggXJ', 'chromium'],
])('%s, which %s was seen to make, is recognised', (name, program) => {
  expect(recognise(file(name))).toMatchObject({ program: { name: program }, isCertain: true });
});
