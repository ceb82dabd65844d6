import { expect, test } from 'vitest';
import { CATALOGUE } from '../../src/programs/catalogue';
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
