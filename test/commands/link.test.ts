import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { failure, ipckit, lines, ok, output, read, run, scratch } from '../support/run';

test('the links work, and making them again is fine', () => {
  const folder = scratch();
  for (let round = 0; round < 2; round++)
    expect(lines(ok(`link ${folder}/`))).toEqual(
      ['ipcs', 'ipcrm', 'ipcmk'].map((tool) => `${folder}/${tool}`),
    );
  expect(output(run([`${folder}/ipcmk`, '-Q']))).toBe('Message queue id: 0');
});

test('nothing is overwritten', () => {
  const folder = scratch();
  writeFileSync(`${folder}/ipcrm`, 'mine');
  expect(ipckit(`link ${folder}`)).toMatchObject({
    ...failure(6, 'ipcrm'),
    stdout: `${folder}/ipcs\n${folder}/ipcmk\n`,
  });
  expect(read(`${folder}/ipcrm`)).toBe('mine');
  expect(ipckit(`link ${folder}/missing`)).toMatchObject(failure(2, 'not a folder'));
});
