import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readContainerFile } from '../../src/host/container-files';
import { MountTable } from '../../src/host/mount-table';
import { read, scratch } from '../support/run';

/** It stands for /proc/PID of a container whose links would lead elsewhere in our own root. */
function container() {
  const folder = scratch();
  const root = `${folder}/root`;
  mkdirSync(`${root}/etc/inner`, { recursive: true });
  writeFileSync(`${root}/etc/passwd`, 'theirs');
  const links = {
    absolute: '/etc/passwd',
    relative: 'etc/inner/../passwd',
    above: '../../../../../etc/passwd',
    top: '/',
    deep: 'etc/inner',
    'etc/here': '.',
    nowhere: '/etc/hostname',
    loop: '/loop',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, `${root}/${name}`);
  return folder;
}

test.each([
  ['/etc//./passwd', 'theirs'],
  ['/absolute', 'theirs'],
  ['/relative', 'theirs'],
  ['/above', 'theirs'],
  ['/top/top/etc/here/here/passwd', 'theirs'],
  ['/deep/../passwd', 'theirs'],
  ['/etc/hostname', undefined],
  ['/etc/passwd/more', undefined],
  ['/nowhere/more', undefined],
  ['/nowhere', undefined, 'it is a link that leads nowhere'],
  ['/loop', undefined, 'it leads through too many links'],
])("%s is followed within the container's root", (path, text, problem = undefined) => {
  const folder = container();
  const file = readContainerFile(folder, path, 100);
  expect(file instanceof Error ? file.message : file?.toString()).toBe(problem ?? text);
  const found = new MountTable([]).findLocal(folder, path);
  expect(found && read(found.path)).toBe(text);
});
