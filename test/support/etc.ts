import { mkdirSync } from 'node:fs';
import { mount, scratch } from './run';

/** Until the test ends, /etc has a folder ipckit, and changes to it go nowhere else. */
export function privateEtc() {
  const folder = scratch();
  mount('tmpfs', folder);
  for (const part of ['upper', 'work', 'upper/ipckit']) mkdirSync(`${folder}/${part}`);
  mount('overlay', '/etc', `lowerdir=/etc,upperdir=${folder}/upper,workdir=${folder}/work`);
}
