import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ARCHITECTURES } from '../../src/libc/abi';
import { parseContainer } from '../../src/procfs/container-name';
import { executableLines, parseMaps } from '../../src/procfs/maps';
import { parseMountinfo } from '../../src/procfs/mountinfo';
import { parseStat } from '../../src/procfs/process';
import { syscallParser } from '../../src/procfs/syscall';

const ID = '0123456789ab'.padEnd(64, 'c');
const [LOW, HIGH] = ['0xffdc1000 0xf7001000', '0x7ffc00001000 0x7f0000001000'];
const MSGRCV = { on: 'msg', how: 'receiving', argument: 3 };
const SEMOP = { on: 'sem', how: 'waiting', argument: 3 };

test("a process's name cannot fake the fields after it", () => {
  fc.assert(
    fc.property(fc.stringMatching(/^[ ()Z\d\n]{0,15}$/), (name) => {
      expect(
        parseStat(`7 (${name}) S 1 7 7 34816 7 4194304 0 0 0 0 0 0 0 0 20 0 3 0 12345 0 0\n`),
      ).toEqual({
        ...{ name, state: 'S', inForeground: true, parent: 1, group: 7, isFork: false },
        ...{ isKernelThread: false, isExiting: false, threads: 3, startedAfterBoot: 123.45 },
      });
    }),
  );
});

test('maps gives segments by id, and files by device and inode', () => {
  const text = [
    '1000-2000 r-xp 00000000 fe:00 99    /usr/bin/perl',
    '2000-3000 rw-p 00000000 00:00 0 ',
    '3000-4000 rw-s 00000000 00:01 0     /SYSV00001235 (deleted)',
    '4000-5000 rw-s 00000000 00:12c 8    /dev/shm/a\rb /SYSV00001235 (deleted)',
    '5000-6000 rw-s 00000000 fe:00 7     /a\r1-2 rw-s 0 00:01 9 /SYSV00001235 (deleted)',
  ].join('\n');
  expect(parseMaps(executableLines(text), 'files')).toMatchObject([
    { device: 0xfe00, inode: 99, path: '/usr/bin/perl' },
  ]);
  expect(parseMaps(text)).toMatchObject([
    { start: 0x3000, end: 0x4000, device: 1, inode: 0, isSysv: true },
    { start: 0x4000, end: 0x5000, device: 0x10002c, inode: 8, isSysv: false },
  ]);
});

test('mountinfo has optional fields and escaped paths', () => {
  expect(
    parseMountinfo('1 0 0:5 / /a\\040b rw shared:1 master:2 - proc proc rw,hidepid=2\njunk\n'),
  ).toEqual([
    {
      id: 1,
      parentId: 0,
      device: 5,
      root: '/',
      path: '/a b',
      type: 'proc',
      flags: ['rw'],
      options: ['rw', 'hidepid=2'],
    },
  ]);
});

test.each([
  ['x64', '70 0xffffffff00000005 0x1 0x2', { on: 'msg', how: 'receiving', argument: 5 }],
  ['x64', '117 0x1000c 0x7 0x2', { on: 'msg', how: 'receiving', argument: 7 }],
  ['x64', '202 0x7f0000001000 0x0', { on: 'address', how: 'waiting', argument: 0x7f0000001000 }],
  [
    'x64',
    `202 0x10 0x89 0x0 0x7ffc00002000 0x0 0x0 ${HIGH}`,
    { on: 'address', how: 'waiting', argument: 16, isPrivate: true, isTimed: true },
  ],
  [
    'x64',
    `220 0x3 0x10 0x1 0x20 0x0 0x0 ${HIGH}`,
    { ...SEMOP, operations: { address: 16, count: 1 }, isTimed: true },
  ],
  [
    'x64',
    `65 0x3 0x10 0x1 0x20 0x0 0x0 ${HIGH}`,
    { ...SEMOP, operations: { address: 16, count: 1 } },
  ],
  ['arm64', '192 0x3 0x10 0x2', { ...SEMOP, operations: { address: 16, count: 2 } }],
  [
    'x64',
    `70 0x3 0x0 0x0 0x1e61 0x2000 0x0 ${HIGH}`,
    { ...MSGRCV, selector: { type: 7777, except: true } },
  ],
  // x32, and i386 with a call of its own or through ipc(2).
  [
    'x64',
    `1073741894 0x3 0x0 0x0 0x1 0x0 0x0 ${LOW}`,
    { ...MSGRCV, selector: { type: 1, except: false } },
  ],
  [
    'x64',
    `401 0x3 0x0 0x0 0xfffffffe 0x0 0x0 ${LOW}`,
    { ...MSGRCV, selector: { type: -2, except: false } },
  ],
  [
    'x64',
    `117 0x1 0x3 0x2 0x0 0x10 0x0 ${LOW}`,
    { ...SEMOP, operations: { address: 16, count: 2 } },
  ],
  [
    'x64',
    `280 0x3 0x0 0x0 0x0 0x0 0x0 ${LOW}`,
    { on: 'descriptor', how: 'receiving', argument: 3 },
  ],
  [
    'arm64',
    `418 0x3 0x0 0x0 0x0 0x0 0x0 ${LOW}`,
    { on: 'descriptor', how: 'sending', argument: 3 },
  ],
  ['arm64', `240 0x10 0x0 0x0 0x0 0x0 0x0 ${LOW}`, { on: 'address', how: 'waiting', argument: 16 }],
  // In a 64-bit program this is utimensat.
  ['x64', `280 0x3 0x0 0x0 0x0 0x0 0x0 ${HIGH}`, undefined],
  ['arm64', '70 0x3 0x0', undefined],
  ['x64', 'running\n', undefined],
  ['x64', '-1 0x7ffc 0x7f00\n', undefined],
])('on %s, the syscall file %j', (arch, text, wait) => {
  expect(syscallParser(ARCHITECTURES[arch], arch)(text)).toEqual(wait);
});

test.each([
  [`0::/system.slice/docker-${ID}.scope`, 'docker:0123456789ab'],
  [`3:cpu:/\n2:memory:/docker/${ID}`, 'docker:0123456789ab'],
  [`0::/kubepods.slice/kubepods-pod1.slice/cri-containerd-${ID}.scope`, 'containerd:0123456789ab'],
  [`0::/machine.slice/libpod-${ID}.scope/container`, 'podman:0123456789ab'],
  ['0::/lxc.payload.web/init.scope', 'lxc:web'],
  ['0::/machine.slice/machine-my\\x2dbox.scope', 'machine:my-box'],
  ['0::/system.slice/docker.service', undefined],
])('the cgroup %j', (text, container) => expect(parseContainer(text)).toBe(container));

test('the diskless mappings are those of all files that are on no disk', () => {
  const device = fc.constantFrom('00:00', '00:01', '00:1a', '00:100', 'fd:00', '08:01');
  const path = fc.constantFrom('', '/dev/shm/a', '/x 00:05 y', '/SYSV00000000 (deleted)', '/a\rb');
  const line = fc
    .tuple(device, path)
    .map(([on, file]) => `10-20 rw-s 00000000 ${on} 7   ${file}\n`);
  fc.assert(
    fc.property(fc.array(line), (each) => {
      const diskless = each.filter((text) => text.startsWith('10-20 rw-s 00000000 00:'));
      expect(parseMaps(each.join(''))).toEqual(parseMaps(diskless.join(''), 'files'));
    }),
  );
});
