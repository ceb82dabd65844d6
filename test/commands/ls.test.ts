import { mkdirSync, readdirSync, statSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ipckit, json, ok } from '../support/in-process';
import { needing } from '../support/needs';
import {
  asUser,
  bash,
  failure,
  holder,
  IPCKIT,
  lines,
  mount,
  NOBODY,
  onTerminal,
  output,
  overlayFile,
  peer,
  python,
  read,
  run,
  scratch,
} from '../support/run';

const refs = (line) => lines(ok(`ls -q ${line}`));
const TIME = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/);
const HOSTILE = [
  'a\nshm:0',
  '\x1b[2J',
  '-rf',
  '=cmd()',
  'x;=1+1',
  '\xff\xfe',
  'q"uo,te',
  'sp ace ',
  '%41',
  '\xc2\x9b',
];

test('all six sorts have the same fields', () => {
  peer(`send(msgget(0xc1000002, 0o640), b'abc'); semget(0, 3); shmget(5, 2 ** 62 + 1, 0o600 | NORESERVE)
mq_send(mq_open('/q'), b'hello'); sem_open('/s'); shm_open('/m', 10)`);
  const common = {
    uid: 0,
    gid: 0,
    owner: 'root',
    group: 'root',
    mode: '0600',
    changed: TIME,
    lastActive: TIME,
  };
  const nothing = {
    id: null,
    key: null,
    name: null,
    bytes: null,
    messages: null,
    nsems: null,
    attached: null,
  };
  const record = (ref, fields) => ({
    ...common,
    ...nothing,
    ref,
    kind: ref.slice(0, 3),
    family: ref.includes('/') ? 'posix' : 'sysv',
    ...fields,
  });
  expect(json('ls')).toEqual([
    record('msg:0', { id: 0, key: '0xc1000002', mode: '0640', bytes: 3, messages: 1 }),
    record('msg:/q', { name: '/q', bytes: 5, messages: 1 }),
    record('sem:0', { id: 0, key: '0x00000000', nsems: 3 }),
    record('sem:/s', { name: '/s', nsems: 1 }),
    record('shm:0', { id: 0, key: '0x00000005', bytes: 2 ** 62, attached: 0 }),
    record('shm:/m', { name: '/m', bytes: 10 }),
  ]);
  expect(ok('ls shm --sysv -o bytes --format jsonl')).toBe('{"bytes":4611686018427387905}');
});

test('nothing to list is still valid output', () => {
  expect([
    ok('ls --json'),
    ok('ls -q'),
    ok('ls --format jsonl'),
    ok('ls -o ref --format csv'),
  ]).toEqual(['[]', '', '', 'ref']);
});

test('filters', () => {
  peer(
    `msgget(0xab); shmget(0x12, 2048); shmget(0x13, 1024); shm_open('/cache.1', 5000); sem_open('/lock')`,
  );
  expect(refs('SHM sem')).toEqual(['sem:/lock', 'shm:0', 'shm:1', 'shm:/cache.1']);
  expect(refs('--posix')).toEqual(['sem:/lock', 'shm:/cache.1']);
  expect(refs('--sysv --larger-than 1K')).toEqual(['shm:0']);
  expect(refs('--match /cache.[0-9] --match 0xAB --match shm:1')).toEqual([
    'msg:0',
    'shm:1',
    'shm:/cache.1',
  ]);
  expect(refs('--match 0x0000001? --exclude shm:0x13')).toEqual(['shm:0']);
  expect(refs('--exclude cache* --exclude 0x*')).toEqual(['sem:/lock']);
  expect(refs('--owner 12345')).toEqual([]);
  expect(refs('--owner 12345 --owner root --older-than 0')).toHaveLength(5);
  // Backdating a file is itself activity.
  utimesSync('/dev/shm/cache.1', 1, 1);
  expect(refs('--older-than 1h')).toEqual([]);
});

test('an exclusion protects an object however it is spelled, and no other', () => {
  const key = ok('ftok /etc/passwd A');
  peer(
    `msgget(${key} - 2 ** 32 * (${key} >> 31)); shmget(); shmget(0x1234); shm_open('/a b'); sem_open('/lock'); mq_open('/q')`,
  );
  const all = refs('');
  const excluded = (pattern) => {
    const left = lines(ok(['ls', '-q', '--exclude', pattern]));
    return all.filter((ref) => !left.includes(ref)).join(' ');
  };
  const spellings = {
    'msg:0': ['ftok:/etc/passwd:A', 'MSG:ftok:/etc/passwd:65'],
    'shm:1': ['key:4660', 'shm:key:4660', 'key:0x1234', '0X1234', '0x123*', 'shm:0x123?', '1'],
    'shm:/a%20b': ['/dev/shm/a b', 'shm:/a b', 'shm:a*', 'a b', 'SHM:/a%20b'],
    'sem:/lock': ['/dev/shm/sem.lock', 'sem.lock', '/sem.l*', 'sem:lock', ' /lock\r'],
    'msg:/q': ['/dev/mqueue/q'],
    'msg:/q sem:/lock': ['/q,/lock', 'q, lock,'],
    'sem:/lock shm:/a%20b': ['/dev/shm/*'],
    '': ['/d*', 'msg:key:4660', '/dev/mqueue/lock', 'sem:1'],
  };
  for (const [expected, patterns] of Object.entries(spellings))
    for (const pattern of patterns) expect(excluded(pattern), pattern).toBe(expected);
  expect(refs('--match key:4660')).toEqual(['shm:1']);
  expect(ipckit('clean --yes --exclude ftok:/missing:A')).toMatchObject(failure(4, '--exclude'));
});

test('columns, sorting and formats', () => {
  peer('for size in (3000, 1, 2 ** 20, 4, 5, 6, 7, 8, 9, 10, 11): shmget(0, size)\nsemget()');
  expect(refs('--sort -bytes').slice(0, 2)).toEqual(['shm:2', 'shm:0']);
  expect(refs('--sort bytes').at(-1)).toBe('sem:0');
  expect(refs('--sort -ref').slice(0, 2)).toEqual(['shm:10', 'shm:9']);
  expect(ipckit('ls --larger-than 1K -o ref,BYTES').stdout).toBe(
    'REF    BYTES\nshm:0   2.9K\nshm:2     1M\n',
  );
  expect(ok('ls --larger-than 4K -o id -o bytes --bytes --no-headings')).toBe('2  1048576');
  expect(ok('ls sem -o ref,bytes,nsems --format csv')).toBe('ref,bytes,nsems\nsem:0,,1');
  expect(json('ls sem -o +state')).toMatchObject([{ ref: 'sem:0', state: 'unknown' }]);
});

test.each([
  '-o nope',
  '--sort nope',
  'queue',
  '--state dead',
  '--format xml',
  '-q --json',
  '--match [z-a]',
  '--owner no-such-user',
])('ls %s is bad usage', (line) =>
  expect(ipckit(`ls ${line}`)).toMatchObject({ ...failure(2), stdout: '' }),
);

test('--state and --pid', async () => {
  peer('shmget(); msgget()');
  const { pid } = await holder('attach(shmget()); map_only("/m"); out()');
  expect([refs('--state orphaned'), refs('--state unknown')]).toEqual([['shm:0'], ['msg:0']]);
  expect([refs('--state in-use'), refs(`--pid ${pid}`)]).toEqual(
    Array(2).fill(['shm:1', 'shm:/m']),
  );
});

test('hostile names stay text in every format, and survive ls -q | rm -', () => {
  peer('shmget(); shm_open("/A")');
  for (const name of HOSTILE) writeFileSync(Buffer.from(`/dev/shm/${name}`, 'latin1'), '');
  const list = 'ls --posix --exclude /A';
  for (const format of ['table', 'csv', 'jsonl']) {
    const { stdout } = ipckit(`${list} -o name,ref --no-headings --format ${format}`);
    expect(lines(stdout)).toHaveLength(HOSTILE.length);
    expect(stdout.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
  }
  expect(json(list).map(({ name }) => name)).toEqual(
    expect.arrayContaining(['/a\nshm:0', '/\ufffd\ufffd']),
  );
  const csv = ok(`${list} -o name,ref --format csv`);
  const cells = peer(
    'import csv; out([cell for row in csv.reader(sys.stdin, strict=True) for cell in row])',
    { input: csv },
  );
  expect(cells).toContain('/q"uo,te');
  expect(cells.flatMap((cell) => cell.split(';')).filter((cell) => /^[=+@-]/.test(cell))).toEqual(
    [],
  );
  expect(
    onTerminal(`ipckit --no-color ${list} -o name; ipckit --no-color stat $(ipckit ls -q)`).stdout,
  ).not.toMatch(/[\x1b\x9b]/);

  output(bash(`ipckit ${list} -q | ipckit rm -`));
  expect(refs('')).toEqual(['shm:0', 'shm:/A']);
});

test('links, FIFOs and folders are not objects', () => {
  symlinkSync('/etc/passwd', '/dev/shm/link');
  mkdirSync('/dev/shm/folder');
  writeFileSync('/dev/shm/folder/inner', '');
  output(run(['mkfifo', '/dev/shm/sem.fifo']));
  expect(json('ls -o +state')).toEqual([]);
  for (const ref of ['shm:/link', 'shm:/folder', 'sem:/fifo'])
    expect(ipckit(`rm ${ref}`)).toMatchObject(failure(4));
  expect(readdirSync('/dev/shm')).toHaveLength(3);
});

test('a repeated row is listed once, and an unreadable one is reported', () => {
  peer('semget()');
  const [header, row] = read('/proc/sysvipc/sem').split('\n');
  overlayFile('/proc/sysvipc/sem', [header, row, '12 garbage', row, ''].join('\n'));
  expect(ipckit('ls -q')).toMatchObject({
    ...failure(0, 'cannot read this row', '12 garbage'),
    stdout: 'sem:0\n',
  });
});

needing('other users')('POSIX queues that cannot be listed are not passed off as none', () => {
  const asNobody = () => run(asUser(NOBODY, [IPCKIT, 'ls', '-q']));
  peer('mq_open("/q")');
  expect(asNobody()).toMatchObject({
    ...failure(0, 'POSIX queues could not be listed'),
    stdout: '',
  });
  mount('mqueue', scratch());
  expect(asNobody()).toEqual({ status: 0, stdout: 'msg:/q\n', stderr: '' });
  // The mount goes on showing the old namespace's queue.
  expect(run(['unshare', '--ipc', ...asUser(NOBODY, [IPCKIT, 'ls', '-q'])])).toMatchObject({
    ...failure(0, 'could not be listed'),
    stdout: '',
  });
});

test('looking changes nothing', () => {
  const all = peer('refs = leak_all(); send(0, b"x"); out(refs)').join(' ');
  for (const file of ['leak', 'sem.leak']) utimesSync(`/dev/shm/${file}`, 1, 2);
  const state = () => [
    ...['msg', 'sem', 'shm'].map((kind) => read(`/proc/sysvipc/${kind}`)),
    ...['leak', 'sem.leak'].map((file) => statSync(`/dev/shm/${file}`)),
    peer('s = os.fstat(mq_open("/leak")); out([s.st_atime, s.st_mtime, s.st_ctime])'),
  ];
  const before = state();
  for (const line of [
    'ls -o +state',
    `stat ${all}`,
    'who',
    'limits',
    'namespaces',
    'sem get /leak',
  ])
    ok(line);
  expect(state()).toEqual(before);
});

test('looking at a POSIX queue with messages does not make it seem active', async () => {
  output(run(python('mq_send(mq_open("/q"), b"x"); time.sleep(1.1)')));
  expect(json('ls')).toEqual(json('ls'));
  expect(refs('--older-than 1s')).toEqual(['msg:/q']);
  expect(peer('out(mq_queued("/q"))')).toEqual([[0, 'x']]);
});

test.each([60, 80, 160])('a terminal of %i columns gets a table that fits', (columns) => {
  peer(`leak_all('/${'long-name-'.repeat(9)}')`);
  for (const line of columns < 80
    ? ['ls shm']
    : ['ls', 'ls shm -o +state', 'ls -o ref,reason', 'limits', 'stat sem:0']) {
    const screen = lines(onTerminal(`ipckit ${line}`, { columns, env: { NO_COLOR: '1' } }).stdout);
    // A ref is never broken. One that is too long for a table gets a line of its own, and no frame.
    const rest = screen.filter((text) => !/^...:\/long\S+$/.test(text));
    expect(Math.max(...rest.map((text) => text.length)), line).toBeLessThanOrEqual(columns);
    expect(screen.join('').includes('╭'), line).toBe(rest.length === screen.length);
    expect(screen.join('')).not.toContain('\x1b');
  }
});

test('colour appears on a terminal or when asked for', () => {
  peer('msgget()');
  const isColoured = ({ stdout }) => stdout.includes('\x1b[36m');
  expect(
    [
      onTerminal('ipckit ls'),
      ipckit('--color ls'),
      ipckit('ls --color always'),
      ipckit('ls', { env: { FORCE_COLOR: '1' } }),
    ].map(isColoured),
  ).not.toContain(false);
  expect(
    [ipckit('ls'), onTerminal('ipckit ls --color=never'), ipckit('ls --json --color')].map(
      isColoured,
    ),
  ).not.toContain(true);
});
