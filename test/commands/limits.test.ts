import { mkdirSync, rmdirSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ipckit, json, ok } from '../support/in-process';
import { needing } from '../support/needs';
import { failure, lines, mount, peer, run, sysctl } from '../support/run';

const byName = () => Object.fromEntries(json('limits').map((limit) => [limit.name, limit]));

test('a spent limit is named with its sysctl and top owner, and fails the check', () => {
  sysctl('kernel.sem', '250 32000 32 4');
  peer('for _ in range(3): semget()');
  expect(ipckit('limits --check 80')).toMatchObject({ status: 0, stderr: '' });
  expect(ipckit('limits --check 75%').status).toBe(5);
  peer('semget()');
  expect(ok('limits')).toContain(
    'semmni (kernel.sem) is at 100%: 4 of 4 sets; top owners: root (4)',
  );
  expect(ipckit('limits --check 80 --json')).toMatchObject(
    failure(5, 'semmni', 'kernel.sem', 'root'),
  );
  expect(byName().semmni).toEqual({
    name: 'semmni',
    used: 4,
    limit: 4,
    unit: 'sets',
    percent: 100,
    sysctl: 'kernel.sem',
    topOwners: [{ uid: 0, owner: 'root', used: 4 }],
  });
  expect(ipckit('limits --check 101')).toMatchObject(failure(2, '--check'));
});

test("use is counted in each sysctl's own unit", () => {
  mount('tmpfs', '/dev/shm', 'size=400k,nr_inodes=50');
  peer(
    'msgget(); semget(0, 7); shmget(0, 4097); shmget(0, 1); mq_open("/q"); os.write(shm_open("/m"), bytes(40960))',
  );
  expect(byName()).toMatchObject({
    msgmni: { used: 1, limit: 32000 },
    msgmax: { used: null, limit: 8192, percent: null },
    semmns: { used: 7 },
    shmall: { used: 3, unit: 'pages' },
    queues_max: { used: 1, limit: 256, sysctl: 'fs.mqueue.queues_max' },
    '/dev/shm': { used: 40960, limit: 409600, percent: 10, sysctl: null },
    '/dev/shm:inodes': { used: 2, limit: 50 },
  });
});

test('a limit near 2^64 is exact in every format', () => {
  sysctl('kernel.shmall', '18446744073692774399');
  for (const format of ['table', 'json', 'csv', 'prometheus']) {
    expect(ok(`limits --format ${format}`)).toMatch(/shmall.*\b18446744073692774399\b/);
  }
});

needing('promtool')('promtool accepts the metrics, whose number does not grow with objects', () => {
  const before = ok('limits --format prometheus');
  peer('leak_all("/a\\"b\\n")');
  const input = ipckit('limits --format prometheus').stdout;
  expect(run(['promtool', 'check', 'metrics'], { input })).toEqual({
    status: 0,
    stdout: '',
    stderr: '',
  });
  expect(lines(input)).toHaveLength(lines(before).length);
  expect(input).toContain('ipckit_limit_used{limit="msgmni",unit="queues"} 1\n');
});

needing('other users')('RemoveIPC is warned about only when it threatens someone', () => {
  mount('tmpfs', '/run');
  const warning = () => ipckit('limits').stderr;
  peer('give("sem", semget(), 999)');
  mkdirSync('/run/systemd/seats', { recursive: true });
  mkdirSync('/run/systemd/logind.conf.d');
  mkdirSync('/run/systemd/system');
  expect(warning()).toBe('');
  peer('give("sem", semget(), 54321)');
  rmdirSync('/run/systemd/system');
  expect(warning()).toBe('');
  mkdirSync('/run/systemd/system');
  expect(warning()).toMatch(/RemoveIPC.* of 54321 when/);
  writeFileSync(
    '/run/systemd/logind.conf.d/zz.conf',
    '[Login]\r\n#RemoveIPC=yes\r\nRemoveIPC = No\r\n',
  );
  expect(warning()).toBe('');
});
