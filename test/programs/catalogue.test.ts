import { expect, test } from 'vitest';
import { CATALOGUE } from '../../src/programs/catalogue';
import { recognise } from '../../src/programs/recognise';
import { read, ROOT } from '../support/run';

const names = CATALOGUE.map(({ name }) => name);

test('names are unique and in lower case', () => {
  expect(names).toEqual([...new Set(names)]);
  expect(names.filter((name) => !/^[a-z\d]+$/.test(name))).toEqual([]);
});

test('the manual lists every record, and says whether it was observed', () => {
  const rows = read(`${ROOT}/docs/programs.md`).matchAll(/^\| `(\w+)` .*\| (\w+) +\|$/gm);
  expect(Array.from(rows, ([, name, source]) => ({ name, source }))).toEqual(
    CATALOGUE.map(({ name, source }) => ({ name, source })),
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
])('no record claims %s, which any program could choose', (name) => {
  const claims = ({ signatures = [], keeps = [] }) =>
    [...signatures, ...keeps].some((signature) => signature.name?.test(name));
  expect(CATALOGUE.filter(claims)).toEqual([]);
});

test.each([
  'libc.so.6',
  'a.out',
  'libapr-1.so.0.7.2',
  'SysV.so',
  'sysvshm.so',
  'sysv_ipc.cpython-311-x86_64-linux-gnu.so',
  '_posixshmem.cpython-311-x86_64-linux-gnu.so',
  'libQt5Core.so.5.15.8',
])('%s is not taken to touch only its own objects', (file) => {
  expect(CATALOGUE.filter((each) => each.touchesOnlyItsOwn && each.code.test(file))).toEqual([]);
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
