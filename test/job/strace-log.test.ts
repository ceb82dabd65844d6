import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toBytes } from '../../src/base/text';
import { LogParser, pathBehind, stringOf, stringsOf } from '../../src/job/strace/log';
import { creatorOf, Tasks } from '../../src/job/strace/tasks';
import { needing } from '../support/needs';
import { textFrom } from '../support/properties';
import { output, python, run, scratch } from '../support/run';

function parse(...pieces) {
  const entries = [];
  const parser = new LogParser((entry) => entries.push(entry));
  for (const piece of pieces) parser.push(piece);
  return entries;
}

const LOG = `5 1.000000 execve("/bin/make", ["make", "a, b) = 3", "cut"..., ...], 0x1 /* 4 vars */) = 0
5 1.001000 vfork( <unfinished ...>
6 1.002000 execve("/bin/t", ["t"], 0x1 /* 4 vars */) = 0
6 1.003000 clone3({flags=CLONE_VM|CLONE_FS|CLONE_THREAD} => {parent_tid=[7]}, 88) = 2 /* 7 in strace's PID NS */
7 1.004000 semget(0x5, 1, IPC_CREAT|0600 <unfinished ...>
5 1.005000 <... vfork resumed>)      = 6
6 1.006000 mkdir("x", 0777)          = -1 EEXIST (File exists)
6 1.007000 openat(AT_FDCWD</a (b,>, "f", O_RDONLY) = 3</a (b,/f>
7 1.008000 <... semget resumed>)     = 3 (DELAYED)
7 1.009000 execve("/bin/u", ["u"], 0x1 /* 4 vars */ <pid changed to 6 ...>
6 1.010000 +++ superseded by execve in pid 7 +++
6 1.011000 <... execve resumed>)     = -1 (errno 18446744073709551548)
6 1.012000 mkdirat(4</a (b,>(deleted), "y", 0777) = 0
6 1.013000 +++ killed by SIGKILL +++
`;

test('calls are joined up, and given to the process that made them', () => {
  const seen = [];
  const note = ({ name, args, time }, task) =>
    seen.push([name, args, Math.round(time), creatorOf(task.process.image)]);
  const tasks = new Tasks({ pid: 5, folder: '/', ipcNamespace: 1 }, note, (path) => path);
  for (const entry of parse(LOG)) tasks.add(entry);
  const parents = ['make a, b) = 3 cut... ...'];
  expect(seen).toEqual([
    ['semget', ['0x5', '1', 'IPC_CREAT|0600'], 1004, { pid: 6, command: 't', parents }],
    ['mkdirat', ['4</a (b,>(deleted)', '"y"', '0777'], 1012, { pid: 6, command: 'u', parents }],
  ]);
  expect([5, 6, 7].map((tid) => tasks.isRunning(tid))).toEqual([true, false, false]);
});

test('it does not matter where the log is cut into pieces', () => {
  const whole = parse(LOG);
  fc.assert(
    fc.property(fc.array(fc.nat(LOG.length)), (cuts) => {
      const ends = [...cuts.toSorted((a, b) => a - b), LOG.length];
      expect(parse(...ends.map((end, i) => LOG.slice(ends[i - 1] ?? 0, end)))).toEqual(whole);
    }),
  );
});

test('any text gives only well-formed entries, and does not spoil the next line', () => {
  const pieces = [
    'mkdir(',
    '"',
    '\\',
    ')',
    ' = ',
    ', ',
    '<',
    '>',
    '[',
    '+++ exited',
    ' <unfinished ...>',
    '<... mkdir resumed>',
  ];
  fc.assert(
    fc.property(fc.array(textFrom(...pieces)), (bodies) => {
      const entries = parse(...bodies.map((body) => `1 1.0 ${body}\n`), '1 2.0 rmdir("a") = 0\n');
      expect(entries.at(-1)).toMatchObject({ name: 'rmdir', args: ['"a"'], time: 2000 });
      for (const entry of entries) if (entry.type === 'call') expect(entry.result).toMatch(/^\d/);
    }),
  );
});

needing('strace')('any bytes come back from real strace as a path and as an argument', () => {
  const piece = fc.oneof(
    fc.integer({ min: 1, max: 255 }).map((byte) => String.fromCharCode(byte)),
    fc.constantFrom('"', '\\', '>', '<', ') = 3', ', ', '\n', '7', '...', ' <unfinished ...>'),
  );
  const name = fc
    .array(piece, { maxLength: 8 })
    .map((all) => `n${all.join('').replaceAll('/', '')}`);
  const names = fc.sample(name, 200).map((text) => Buffer.from(text, 'latin1').toString('hex'));
  const code = `names = [bytes.fromhex(name) for name in json.load(sys.stdin)]
for name in names: os.close(os.open(name, os.O_CREAT))
os.execv("/bin/true", names)`;
  const folder = scratch();
  const strace = [
    'strace',
    '-f',
    '-y',
    '-ttt',
    '-s',
    1024,
    '--trace=openat,execve',
    '-o',
    '/dev/stdout',
  ];
  const piped = ['sh', '-c', '"$@" | cat', '-', ...strace, ...python(code)];
  const log = output(run(piped, { cwd: folder, input: JSON.stringify(names), decode: 'latin1' }));
  const calls = parse(`${log}\n`).filter(({ type }) => type === 'call');
  const opens = calls.filter((call) => call.name === 'openat');
  const hex = (text) => toBytes(text).toString('hex');
  expect(opens.map(({ args }) => hex(stringOf(args[1])))).toEqual(names);
  expect(opens.map(({ result }) => hex(pathBehind(result).slice(folder.length + 1)))).toEqual(
    names,
  );
  expect(stringsOf(calls.at(-1).args[1]).map(hex)).toEqual(names);
});
