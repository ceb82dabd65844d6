import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openIdTable, parseIds } from '../../src/procfs/sysvipc-ids';
import { peer } from '../support/run';

test('an open table gives the ids of the moment, over many pages', () => {
  const table = openIdTable('sem');
  expect(table.read()).toEqual([]);
  const ids = peer('out([semget(key) for key in range(-300, 300)])');
  expect(table.read()).toEqual(ids);
  peer(`ctl("sem", ${ids[0]}, RMID)`);
  expect(table.read()).toEqual(ids.slice(1));
  table.close();
});

test('the id is the second column of each row, whatever the key', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.integer(), fc.nat())), (rows) => {
      const body = rows.map((row) => `${row.map((n) => String(n).padStart(10)).join(' ')}  600\n`);
      expect(parseIds(`key semid perms\n${body.join('')}`)).toEqual(rows.map(([, id]) => id));
    }),
  );
});
