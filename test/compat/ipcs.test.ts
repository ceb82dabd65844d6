import { openSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import { PROCESS_RUNS } from '../support/properties';
import {
  asUser,
  bash,
  holder,
  ipckit,
  IPCKIT,
  lines,
  NOBODY,
  output,
  overlayFile,
  PACKAGE,
  peer,
  python,
  read,
  run,
  sysctl,
} from '../support/run';
import { expectSame, links } from './oracle';
import fc from 'fast-check';

const KINDS = ['', '-q', '-m', '-s', '-a', '-qm', '-sq', '-ms'];
const VIEWS = ['', '-t', '-p', '-c', '-l', '-u'];
const UNITS = ['', '--human', '-b'];

const POPULATION = `
queue = msgget(0x1235, 0o640)
send(queue, b'x' * 1500); send(queue, b'y'); receive(queue); send(queue, b'z' * 3000)
msgget(0xc1000002, 0o406); msgget(0)
semop(semget(9, 3), 1, 5); semget(0x80000000, 1, 0o460)
ct.memset(attach(shmget(0x77, 1536000)), 1, 9000); ctl('shm', 0, SHM_LOCK)
marked = shmget(0x78, 100, 0o644); attach(marked); ctl('shm', marked, RMID)
both = shmget(0x79); attach(both); ctl('shm', both, SHM_LOCK); ctl('shm', both, RMID)
shmget(0xffffffff, 2 ** 62 + 1, 0o600 | NORESERVE)
for kind in ('msg', 'sem', 'shm'):
    open(f'/proc/sys/kernel/{kind}_next_id', 'w').write('2147000000')
msgget(5); semget(5); shmget(5)
in_thread(lambda: semop(0, 0, -1)); in_thread(lambda: semop(0, 1, 0))
while libc.semctl(0, 0, 14) + libc.semctl(0, 1, 15) < 2: time.sleep(0.01)
out()`;

test.each(VIEWS)('ipcs %s matches for every kind and unit, empty and populated', async (view) => {
  expectSame('ipcs', view);
  await holder(POPULATION);
  for (const kinds of KINDS)
    for (const unit of UNITS) expectSame('ipcs', `${kinds} ${view} ${unit}`);
});

test('-i matches for present, missing and odd ids', async () => {
  await holder(POPULATION);
  for (const kind of ['-q', '-m', '-s']) {
    for (const id of [0, 1, 2, 3, 99, 2147000000]) {
      for (const unit of UNITS) expectSame('ipcs', `${kind} -i ${id} ${unit}`);
    }
  }
  for (const id of ['-1', ' 1', '+1', '1 ', '', 'x', '0x1', '99999999999', '01']) {
    expectSame('ipcs', ['-m', '-i', id]);
  }
});

needing('other users')('long names, nameless owners and unreadable objects match', () => {
  const accounts = 'a-very-long-user-name:x:7001:7001::/:\némilié-ñandú:x:7002:7002::/:\n';
  overlayFile('/etc/passwd', read('/etc/passwd') + accounts);
  overlayFile('/etc/group', `${read('/etc/group')}a-very-long-group-name:x:7001:\n`);
  for (const uid of [7001, 7002, 123456789, 4000000000]) {
    output(run(asUser(uid, python('msgget(); semget(); shmget()'))));
    peer(
      `for kind in ('msg', 'sem', 'shm'): give(kind, globals()[kind + 'get'](), ${uid}, ${uid})`,
    );
  }
  const wrap = (command) => asUser(NOBODY, command);
  for (const line of [...VIEWS, '-q -i 1', '-m -i 1', '-s -i 1']) {
    expectSame('ipcs', line);
    expectSame('ipcs', line, { wrap });
  }
});

test('without /proc the listings come from the system calls', async () => {
  await holder(POPULATION);
  const hideProc = [
    'unshare',
    '--mount',
    'sh',
    '-c',
    'mount -t tmpfs none /proc && exec "$@"',
    '-',
  ];
  for (const line of [...VIEWS, '-q -i 0', '-m -i 1', '-s -i 0']) {
    expect(expectSame('ipcs', line, { wrap: (command) => [...hideProc, ...command] }).status).toBe(
      0,
    );
  }
});

test('times follow TZ as libc reads it', () => {
  peer('send(msgget(), b""); semget(); shmget()');
  for (const TZ of ['', 'Asia/Kolkata', 'XXX-3:15', 'EST5EDT,M1.1.0,M12.5.0', 'nonsense', ':UTC']) {
    expectSame('ipcs', '-t', { env: { TZ } });
  }
});

needing('/usr/lib/locale/de_DE.utf8')("--human uses the locale's decimal point", () => {
  peer('shmget(0, 1536)');
  const env = { LC_ALL: '', LC_NUMERIC: 'de_DE.UTF-8' };
  expect(expectSame('ipcs', '-m --human', { env }).stdout).toContain('1,5K');
});

test('limits near 2^64 match', () => {
  for (const limit of [0n, 1n, 1000n, 2n ** 52n - 1n, 2n ** 52n, 2n ** 62n, 2n ** 64n - 1n]) {
    sysctl('kernel.shmall', limit);
    sysctl('kernel.shmmax', limit);
    for (const unit of UNITS) expectSame('ipcs', `-lm ${unit}`);
  }
});

test('--human rounds as util-linux does', () => {
  const nearEdges = fc
    .tuple(fc.integer({ min: 1, max: 20480 }), fc.bigInt(0n, 5n), fc.bigInt(-2n, 2n))
    .map(([twentieths, power, nudge]) => (BigInt(twentieths) * 1024n ** power) / 20n + nudge);
  const sizes = fc.sample(nearEdges, 1500).filter((size) => size > 0n);
  peer(`for size in [${sizes}]: shmget(0, size, 0o600 | NORESERVE)`);
  expect(lines(expectSame('ipcs', '-m --human').stdout)).toHaveLength(sizes.length + 2);
});

test('generated command lines parse as with getopt_long', () => {
  peer('msgget(); semget(); shmget()');
  const word = fc.constantFrom(
    ...'-q -m -sq -tp -i -i0 -qi -z -: -é - -- --- --= 0 foo --s --s=3 --se --sum --hu --id'.split(
      ' ',
    ),
    ...'--id=0 --id= --all=3 --al --foo=bar --queues --shmems --time --pid --creator --lim --b'.split(
      ' ',
    ),
  );
  for (const args of fc.sample(fc.array(word, { minLength: 1, maxLength: 4 }), PROCESS_RUNS)) {
    expectSame('ipcs', args);
  }
  expectSame('ipcs', 'foo -q', { env: { POSIXLY_CORRECT: '1' } });
  expectSame('ipcs', '--h');
});

test('it runs through a link, and has its own help and version', () => {
  const ipcs = `${links()}/ipcs`;
  expect(run([ipcs])).toEqual(run(['ipcs']));
  expect(output(run([ipcs, '-V']))).toMatch(/^ipcs from ipckit \d/);
  expect(output(run([ipcs, '--help']))).toContain('-u, --summary');
});

test('a closed pipe ends quietly, and a failed write is an error', () => {
  peer('for _ in range(5000): msgget()');
  expect(bash('ipckit ipcs | true; echo ${PIPESTATUS[0]}')).toMatchObject({
    stdout: '141\n',
    stderr: '',
  });
  expect(ipckit('ipcs', { stdio: ['ignore', openSync('/dev/full', 'w'), 'pipe'] })).toMatchObject({
    status: 1,
    stderr: 'ipcs: write error: No space left on device\n',
  });
  expect(bash('ipckit ipcs -s >&-')).toEqual(bash('ipcs -s >&-'));
});

test('output to a slow, non-blocking pipe is complete', () => {
  const received = peer(`
import subprocess
for _ in range(5000): msgget()
reader, writer = os.pipe()
os.set_blocking(writer, False)
child = subprocess.Popen(['${IPCKIT}', 'ipcs'], stdout=writer)
os.close(writer)
data = b''
while chunk := os.read(reader, 20000):
    data += chunk
    time.sleep(0.02)
out([child.wait(), data.decode()])`);
  expect(received).toEqual([0, run(['ipcs']).stdout]);
});

// Only the npm package can be installed there.
test.skipIf(PACKAGE)('another operating system gets a clear message', () => {
  const pretend = `data:text/javascript,Object.defineProperty(process,'platform',{value:'darwin'})`;
  expect(run(['node', '--import', pretend, IPCKIT, 'ipcs'])).toMatchObject({
    status: 1,
    stderr: 'ipckit: this tool works on Linux only, and this is darwin\n',
  });
});
