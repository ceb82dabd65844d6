import { writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { keysIn, longestWord, mentionsName, refsIn, wordsIn } from '../../src/processes/mentions';
import { needing } from '../support/needs';
import {
  bash,
  holder,
  ipckit,
  json,
  lines,
  ok,
  onTerminal,
  output,
  peer,
  PYTHON,
  ready,
  scratch,
  scratchDevice,
  startIpckit,
  until,
} from '../support/run';
import fc from 'fast-check';

const NOW = 'clean --yes --older-than 0';
const remaining = () => lines(ok('ls -q'));
const idle = (args, env) => ready(['sh', '-c', 'echo; read x', 'idle', ...args], { env });

test('a key or a name in a command line or an environment protects its object', async () => {
  peer(
    'for key in (0x1234abcd, -1056964606, 7654321, 5): shmget(key)\nfor name in ("orders-cache", "jobs", "tmp", "data"): shm_open("/" + name)',
  );
  const { pid } = await idle(['--key=0x1234ABCD', 'orders-cache', '5', '/tmp', '/srv/data'], {
    KEYS: '-1056964606,7654321',
    QUEUE: '/jobs',
  });
  expect(json(`${NOW} --include-unknown`)[0].reason).toBe(
    `its key is in the command line of PID ${pid} (sh)`,
  );
  expect(remaining()).toEqual(['shm:0', 'shm:1', 'shm:2', 'shm:/jobs', 'shm:/orders-cache']);
  ok(`${NOW} --ignore-process sh`);
  expect(remaining()).toEqual([]);
});

test('an exported ref ties its object, in any process and in our own environment', async () => {
  peer('for key in (0, 0, 5, 0): receive(send(msgget(key), b"x"))\nshm_open("/q")');
  await ready(['cat', '/etc/passwd', '-'], { env: { QUEUE: 'msg:0', MORE: 'msg:key:5,shm:/q' } });
  expect(json(NOW, { env: { REPLIES: 'msg:1' } })[0]).toMatchObject({
    rule: 'tie',
    reason: expect.stringMatching(/^its ref is in the environment of PID \d+ \(cat\)$/),
  });
  expect(remaining()).toEqual(['msg:0', 'msg:1', 'msg:2', 'shm:/q']);
});

test('ipckit itself, the shell that started it, and the reader of its output tie nothing', () => {
  peer('shm_open("/orders-cache")');
  const script = `timeout 60 ipckit ${NOW} --match /orders-cache | grep -c 'shm:/orders-cache.*removed'; :`;
  expect(output(bash(script, { env: { NAME: '/orders-cache' } }))).toBe('1');
});

test('nor does a program that only hands a script to that shell', () => {
  const script = `ipckit shm create /orders-cache --size 1; ipckit ${NOW} --json; :`;
  expect(onTerminal(script).stdout).toContain('"action":"removed"');
});

needing('make')(
  'nor do make and the rest of our pipeline, with a variable of the whole job',
  () => {
    const folder = scratch();
    writeFileSync(`${folder}/Makefile`, `all:\n\t@ipckit ${NOW} | cat | grep -c removed\n`);
    peer('shm_open("/orders-cache")');
    expect(output(bash(`make -sC ${folder}`, { env: { NAME: '/orders-cache' } }))).toBe('1');
  },
);

test('the argument of a script ties, unless the script hands it to us', () => {
  const script = `${scratch()}/script`;
  writeFileSync(script, `ipckit ${NOW}; ipckit ${NOW} --match "$2"; :`);
  peer('shm_open("/orders-cache"); shm_open("/other-cache")');
  output(bash(`bash ${script} /orders-cache /other-cache`));
  expect(remaining()).toEqual(['shm:/orders-cache']);
});

test('a run of ipckit ties the queue that it will send to, however it was named', async () => {
  peer('for key in (0, 0x10, 0x20, 0, 0): receive(send(msgget(key), b"x"))');
  for (const line of [
    '--lines 0',
    '0x10 --lines',
    '--type 3 --lines msg:key:32',
    '4 --type 3 --lines',
  ])
    startIpckit(`msg send ${line}`);
  const isTied = ({ reason }) => reason.endsWith('is a run of ipckit that works with it');
  await until(() => json(`${NOW} --dry-run`).filter(isTied).length === 4);
  ok(NOW);
  expect(remaining()).toEqual(['msg:0', 'msg:1', 'msg:2', 'msg:4']);
});

test('the ftok file that a process holds or runs protects every key from it', async () => {
  const folder = scratchDevice();
  const [held, script, unused] = ['held', 'script.py', 'unused'].map((name) => `${folder}/${name}`);
  for (const file of [held, script, unused]) writeFileSync(file, 'print(1, flush=True); input()');
  await holder(`f = open('${held}'); out()`);
  await ready([PYTHON, script]);
  peer(`shmget(libc.ftok(b'${unused}', 66))`);
  peer(`shmget(libc.ftok(b'${held}', 65)); shmget(libc.ftok(b'${script}', 200))`);
  expect(json(NOW)).toMatchObject([
    { action: 'removed', reason: expect.stringContaining('is gone') },
    { reason: expect.stringContaining(`fits ${held}`) },
    { reason: expect.stringContaining(`fits ${script}`) },
  ]);
});

test('a mapped library is an ftok file too', async () => {
  const { value: library } = await holder(
    `out(next(line.split()[-1] for line in open('/proc/self/maps') if 'libc.so' in line))`,
  );
  peer(`shmget(libc.ftok(b'${library}', 66))`);
  expect(json(NOW)).toMatchObject([
    { action: 'kept', reason: expect.stringContaining('its key fits /') },
  ]);
});

test('a lock stays while sem run holds a slot, also for the command itself', async () => {
  ok('sem create 0x10c4 --value 2');
  ok(`sem run 0 -- ipckit ${NOW}`);
  const job = await ready(['ipckit', 'sem', 'run', 0, '--', 'sh', '-c', 'echo; read x']);
  ok('sem run 0 -- true');
  expect(json(NOW)).toMatchObject([
    { reason: `PID ${job.pid} (sh) holds a slot of it, through sem run` },
  ]);
  job.kill();
  await job.exited;
  expect(json(NOW)).toMatchObject([{ action: 'removed' }]);
});

test('a sibling that is in use protects the rest, also outside the filter', async () => {
  await holder('attach(shmget(0x100)); attach(shmget(0x41000777)); map_only("/port7400"); out()');
  peer(`for key in (0x101, 0x102, 0x200, 0x42000777): semop(semget(key), 0, 1)
for name in ('/port7400_mutex', '/port74001', '/other'): sem_open(name)`);
  expect(json(`${NOW} sem`)[0].reason).toMatch(
    /^it was made with shm:0, which is in use: attached by PID/,
  );
  expect(lines(ok('ls sem -q'))).toEqual(['sem:0', 'sem:1', 'sem:3', 'sem:/port7400_mutex']);
});

test("the private objects that were made with GT.M's set stay, whatever the filter", async () => {
  peer('semop(semget(0x2b010203, 3, 0o777), 0, 1); semop(semget(0, 3), 0, 1); shmget()');
  expect(json(`${NOW} shm`)).toMatchObject([
    { action: 'kept', reason: expect.stringContaining('gtm keeps it on purpose') },
  ]);
  expect(ok('stat shm:0')).toContain('it was made with sem:0');
  ok(NOW);
  expect(lines(ok('ls -q'))).toEqual(['sem:0', 'sem:1', 'shm:0']);
});

test('the journal or lock of a file stays with it', async () => {
  await holder('map_only("/app.db"); out()');
  peer('for end in ("-journal", "-wal", ".lock"): shm_open("/app.db" + end)');
  peer('shm_open("/gone.db"); shm_open("/gone.db-journal")');
  ok(`${NOW} --include-unknown`);
  expect(lines(ok('ls -q'))).toEqual(
    ['', '-journal', '-wal', '.lock'].map((end) => `shm:/app.db${end}`),
  );
});

test('a proven leak lets a never-used sibling go, whichever is removed first', () => {
  peer(
    'receive(send(msgget(0x100), b"x")); semget(0x101); msgget(0x200); shmget(0x201); msgget(0x300)',
  );
  ok(NOW);
  expect(json('ls').map(({ key }) => key)).toEqual(['0x00000300']);
});

test('ftok --find names the files that give a key', async () => {
  const file = `${scratchDevice()}/key file`;
  writeFileSync(file, '');
  const key = ok(['ftok', file, 'A']);
  expect(lines(ok(['ftok', '--find', key, dirname(file)]))).toEqual([`ftok:${file}:A`]);
  expect(ipckit(['ftok', '--find', key, scratchDevice()]).status).toBe(4);
  expect(ipckit('ftok --find 0x1234').stderr).toContain('not made by ftok');
  writeFileSync('/dev/shm/held', '');
  await holder('f = open("/dev/shm/held"); out()');
  expect(lines(ok(['ftok', '--find', Number(ok('ftok /dev/shm/held 200'))]))[0]).toBe(
    'ftok:/dev/shm/held:200',
  );
});

test('a ref is found in any spelling, and not inside another word', () => {
  fc.assert(
    fc.property(fc.constantFrom('msg', 'sem', 'shm'), fc.nat(), (kind, number) => {
      const hex = `0x${number.toString(16).padStart(8, '0')}`;
      const text = `A=${kind}:${number},${kind.toUpperCase()}:key:${number} ${kind}:${hex} a${kind}:1`;
      expect(refsIn(text)).toEqual([`${kind}:${number}`, `${kind}:${hex}`, `${kind}:${hex}`]);
    }),
  );
});

test('a large key is found in any spelling, and a name behind its path', () => {
  fc.assert(
    fc.property(fc.integer({ min: 10_000, max: 2 ** 32 - 10_001 }), (key) =>
      [`K=${key}`, `-k 0x${key.toString(16)}`, `(${key | 0})`].every((text) =>
        keysIn(text).some((found) => found.key === key),
      ),
    ),
  );
  fc.assert(
    fc.property(fc.stringMatching(/^\w[^/\0]{0,20}$/), (name) => {
      const text = `--file=/dev/shm/${name}`;
      return mentionsName(text, name) && wordsIn(text).includes(longestWord(name));
    }),
  );
});
