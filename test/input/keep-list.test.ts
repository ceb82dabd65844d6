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

test('a process or a program that cannot match is not passed over in silence', () => {
  peer('shmget()');
  expect(ipckit('clean -n --ignore-process /usr/bin/perl')).toMatchObject(failure(2, 'folder'));
  expect(ipckit('clean -n --program pyhton').stderr).toContain('--program matched no object');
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

test.each([
  ['shm:/x[1]', '/x[1]'],
  ['x[1]', '/x[1]'],
  ['/dev/shm/x[1]*', '/x[1]y'],
  ['/a\\b', '/a\\b'],
  ['"/lk"', '/lk'],
  ["'/lk'", '/lk'],
  ['"/lk"', '/lk"x', false],
  ['"/no", "/lk"', '/lk'],
  ['"/a #b"', '/a #b'],
  ['"lk_"', '/lk_1'],
])('the exclusion %s against the name %s', (pattern, name, kept = true) => {
  peer(`shm_open(${JSON.stringify(name)}); shm_open("/leak")`);
  const file = `${scratch()}/keep`;
  writeFileSync(file, `${pattern} # why\n`);
  expect(ipckit(['ls', '-q', '--exclude', pattern]).stdout.trim() === 'shm:/leak').toBe(kept);
  ipckit(`${NOW} --exclude-from ${file}`);
  expect(json('ls').map((object) => object.name)).toEqual(kept ? [name] : []);
});

test('an exclusion takes a segment as a memory map names it, and --match stays narrow', () => {
  peer('shmget(0x1234); shmget(0x5678); shm_open("/x[1]")');
  for (const pattern of ['/SYSV00001234', 'shm:/SYSV00001234 (deleted)', 'SYSV000012*'])
    expect(lines(ok(['ls', '-q', '--exclude', pattern]))).toHaveLength(2);
  for (const pattern of ['shm:/x[1]', '"/x*"'])
    expect(ipckit(['ls', '-q', '--match', pattern]).stdout).toBe('');
  const file = `${scratch()}/keep`;
  writeFileSync(file, '/SYSV00001234\n');
  ok(`${NOW} --exclude-from ${file}`);
  expect(remaining()).toEqual(['shm:0']);
});

test('--match takes a segment as a memory map names it, but never all private ones', () => {
  peer('shmget(0x1234); shmget(); semget(0x1234)');
  for (const pattern of ['/SYSV00001234', 'shm:/SYSV00001234 (deleted)'])
    expect(lines(ok(['ls', '-q', '--match', pattern]))).toEqual(['shm:0']);
  expect(ipckit('ls -q --match /SYSV00000000').stdout).toBe('');
});

test('an exclusion takes any path that leads to the file', () => {
  peer('shm_open("/keep"); shm_open("/leak"); shmget()');
  const links = scratch();
  symlinkSync('/dev/shm', `${links}/shm`);
  symlinkSync('/dev/shm/keep', `${links}/cache`);
  const left = (pattern) => lines(ok(['ls', '-q', '--exclude', pattern], { cwd: '/dev/shm' }));
  for (const path of [
    '/dev/shm//keep',
    '//dev/shm/./keep',
    './keep',
    '../shm/ke*',
    `${links}/shm/ke*`,
    `${links}/cache`,
  ])
    expect(left(path), path).toEqual(['shm:0', 'shm:/leak']);
  for (const folder of ['/dev/shm', '/dev/shm/', '.', `${links}/shm`])
    expect(left(folder), folder).toEqual(['shm:0']);
  expect(lines(ok('ls -q --match /dev/shm//ke*'))).toEqual(['shm:/keep']);
  for (const wide of ['/dev/shm/', `${links}/shm/*`])
    expect(ipckit(['ls', '-q', '--match', wide]).stdout).toBe('');
});
