import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { failure, ipckit, json, lines, mount, ok, peer, scratch } from '../support/run';

const NOW = 'clean --yes --older-than 0';
const remaining = () => lines(ok('ls -q'));

function privateEtc() {
  const folder = scratch();
  mount('tmpfs', folder);
  for (const part of ['upper', 'work', 'upper/ipckit']) mkdirSync(`${folder}/${part}`);
  mount('overlay', '/etc', `lowerdir=/etc,upperdir=${folder}/upper,workdir=${folder}/work`);
}

test('--exclude-from takes a file as editors save it', () => {
  peer('for name in "abcd": shm_open("/" + name)\nshmget(0x1234)');
  const file = `${scratch()}/keep`;
  const text = '\ufeff# caches\r\n/a\r\n\r\n  /dev/shm/b  # why\r\n0X1234';
  for (const encoding of ['utf8', 'utf16le']) {
    writeFileSync(file, text, encoding);
    expect(lines(ok(`ls -q --exclude-from ${file}`))).toEqual(['shm:/c', 'shm:/d']);
  }
  ok(`${NOW} --exclude-from ${file}`);
  expect(remaining()).toEqual(['shm:0', 'shm:/a', 'shm:/b']);
  writeFileSync(file, '/a\n\n[z-a]');
  expect(ipckit(`${NOW} --exclude-from ${file}`)).toMatchObject(failure(2, 'line 3'));
});

test('clean and run always read /etc/ipckit/keep', () => {
  privateEtc();
  writeFileSync('/etc/ipckit/keep', '/cache*\n');
  peer('shm_open("/cache1"); shm_open("/leak")');
  ok(NOW);
  ok('run -- touch /dev/shm/cache2');
  expect(remaining()).toEqual(['shm:/cache1', 'shm:/cache2']);
});

test('and they stop if it cannot be read', () => {
  privateEtc();
  symlinkSync('/no/such/file', '/etc/ipckit/keep');
  peer('shm_open("/leak")');
  for (const line of [NOW, 'run -- echo ran'])
    expect(ipckit(line)).toMatchObject({ ...failure(2, '/etc/ipckit/keep'), stdout: '' });
  expect(remaining()).toEqual(['shm:/leak']);
});

test('--program selects by the program column, and a lock that is kept on purpose stays', () => {
  peer('for name in ("/libpod_lock", "/psm_0123abcd", "/other"): shm_open(name)');
  expect(json('ls -o program').map(({ program }) => program)).toEqual(['podman', null, 'python']);
  expect(json(`${NOW} --include-unknown --program Python --program podman`)).toMatchObject([
    { program: 'podman', action: 'kept' },
    { program: 'python', action: 'removed' },
  ]);
  expect(remaining()).toEqual(['shm:/libpod_lock', 'shm:/other']);
});
