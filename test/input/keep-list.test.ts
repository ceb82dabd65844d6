import { symlinkSync, writeFileSync } from 'node:fs';
import { beforeEach, describe, expect, test } from 'vitest';
import { toBytes } from '../../src/base/text';
import { readKeepList } from '../../src/input/keep-list';
import { listObjects } from '../../src/ipc/listing';
import { refOf } from '../../src/ipc/refs';
import { ipckit, json, ok } from '../support/in-process';
import { privateEtc } from '../support/etc';
import { failure, lines, peer, read, ROOT, scratch } from '../support/run';

const NOW = 'clean --yes --older-than 0';
const remaining = () => lines(ok('ls -q'));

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

describe('a line that is not one plain pattern', () => {
  const KEY = 'shm:0';
  let objects;
  beforeEach(() => {
    peer(`shmget(0x4a0112f3); shmget(); shmget(); semget(0x77)
for name in ("cache", "cache2", "caf\\u00e9-1", "cafe-1", "my", "my file", "\\u8868x"): shm_open("/" + name)`);
    objects = listObjects({}).objects;
  });
  function keptBy(line) {
    const file = `${scratch()}/keep`;
    writeFileSync(file, Buffer.concat([Buffer.from('# list\n'), toBytes(`${line}\n`)]));
    const patterns = readKeepList(file);
    return objects.filter((object) => patterns.some(({ test }) => test(object))).map(refOf);
  }

  test('works as it was meant', () => {
    const meanings = [
      [
        [KEY],
        '0x4a0112f3 0          root       600        1          0',
        'shm:0     0x4a0112f3  root   0600',
        'shm 0x4a0112f3',
        'SHM: 0x4A0112F3',
        '0x4a0112f3 ; licence, two seats',
        '0x4a0112f3#licence',
        'licence server = 0x4a0112f3',
        'key 1241584371',
        '1.241.584.371',
        '4a0112f3',
        '0x000000004a0112f3',
        '"shm 0x4a0112f3"',
        '0\u00d74a0112f3\u200b',
      ],
      [[KEY, 'shm:1'], '1,241,584,371'],
      [['shm:1'], '0x00000000 1 root 600 2 0', 'shm:1 0x00000000 root', 'shmid=1', 'ipcrm -m 1'],
      [
        ['shm:/cache'],
        '/cache // * the cache',
        '* /cache',
        '"/cache" ; why',
        '\udc93/cache\udc94',
        '/CACHE',
        'dev/shm/cache',
        'posix:/cache',
        '-rw------- 1 root root 2 Dec 24 06:34 cache',
      ],
      [
        ['shm:/cache', 'shm:/cache2'],
        '/cache /cache2',
        'cache;cache2',
        '/cache, /cache2 ; both',
        '["/cache", "/cache2"]',
        '/cache{,2}',
        '/cache.*',
      ],
      [
        ['shm:/caf%C3%A9-1'],
        '/caf\udce9-1',
        '"/caf\udc82-*"',
        '/cafe\u0301-1',
        '/caf\u00c3\u00a9-1',
      ],
      [['shm:/%E8%A1%A8x'], '/\udc95\\x'],
      [['shm:/my%20file'], '/my file', 'my file', '"/my file" ; why'],
      [[], '"/my other file"', '; /cache', '------ Semaphore Arrays --------', 'key shmid owner'],
    ];
    for (const [refs, ...forms] of meanings)
      for (const line of forms) expect.soft(keptBy(line), line).toEqual(refs);
  });

  test('or is refused with its number and the cause', () => {
    for (const [line, cause] of [
      ['0x4a0112g3', 'no key'],
      ['shm 0x4a0112f33 ; why', 'no key'],
      ['1.24158E+09', 'rounded'],
      ['^/cache.*$', 'regular expression'],
      ['!/cache2', 'exception'],
      ['$CACHE_NAME', 'shell'],
      ['owner postgres', 'names no object'],
      ['/etc/passwd', 'ftok:'],
      ['/\0c\0', 'UTF-8'],
      [Buffer.from('/cache1\n').toString('utf16le'), 'UTF-8'],
    ])
      expect(() => keptBy(line), line).toThrow(new RegExp(`line 2: .*${cause}`));
  });

  test('and clean says how it read it', () => {
    const input = '\nshm 0x4a0112f3\n';
    expect(ipckit(`${NOW} --exclude-from -`, { input }).stderr).toContain(
      "line 2: 'shm 0x4a0112f3' was read as 'shm:0x4a0112f3'",
    );
    expect(remaining()).toContain(KEY);
  });

  test('the sample keeps nothing, and each line that it shows is valid', () => {
    const sample = read(`${ROOT}/deploy/keep`);
    expect(keptBy(sample)).toEqual([]);
    expect(keptBy(sample.split('#\n')[1].replace(/^# /gm, ''))).toEqual([KEY]);
  });
});
