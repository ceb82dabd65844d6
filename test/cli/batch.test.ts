import { readdirSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { shellQuoted } from '../../src/base/text';
import { escapeReply } from '../../src/cli/batch/reply';
import { splitWords } from '../../src/input/shell-words';
import * as inProcess from '../support/in-process';
import { assertValueOrFailure, textFrom } from '../support/properties';
import {
  bash,
  blocked,
  contained,
  failure,
  holder,
  ipckit,
  lines,
  ok,
  peer,
  read,
  scratch,
  start,
  startIpckit,
  until,
} from '../support/run';

const batch = (script, flags = '') => ipckit(`batch ${flags}`, { input: script });
function saved(text) {
  const path = `${scratch()}/script`;
  writeFileSync(path, text);
  return path;
}
/** Sends a line, and gives its reply. */
async function ask(job, line) {
  job.stdout = '';
  job.child.stdin.write(`${line}\n`);
  return (await until(() => job.stdout.endsWith('\n') && job.stdout)).slice(0, -1);
}

test('words are split as sh splits them, and nothing is expanded', () => {
  expect(splitWords(String.raw`a\ b "c\"\d"'e'f $HOME * $'x\n\x41' '' g#h # rest`)).toEqual([
    'a b',
    'c"\\def',
    '$HOME',
    '*',
    'x\nA',
    '',
    'g#h',
  ]);
  const word = fc.string({ unit: 'binary' }).filter((text) => !text.includes('\0'));
  fc.assert(
    fc.property(
      fc.array(word),
      (words) => void expect(splitWords(words.map(shellQuoted).join(' '))).toEqual(words),
    ),
  );
  assertValueOrFailure(textFrom(...' \'"\\$#\t'), splitWords, Array.isArray);
});

test('read and printf %b restore every byte of a reply', () => {
  const samples = [
    Buffer.from(Array.from({ length: 256 }, (_, i) => i)),
    Buffer.from('  \\c \x001  '),
    ...fc.sample(fc.uint8Array(), 50).map(Buffer.from),
  ];
  const input = samples.map((bytes) => `0 ${escapeReply(bytes)}\n`).join('');
  expect(bash('while read -r status rest; do printf %b "$rest"; done', { input }).bytes).toEqual(
    Buffer.concat(samples),
  );
});

test('lines run in order, as they are saved on any system', () => {
  const script =
    "\ufeff# set up\r\n\r\nmsg create /q --exist-ok\r\nipckit msg send /q 'a b'\r\nmsg recv /q --all";
  for (const bytes of [Buffer.from(script), Buffer.from(script, 'utf16le')])
    for (const result of [batch(bytes), ipckit(`batch ${saved(bytes)}`)])
      expect(result).toEqual({ status: 0, stdout: 'msg:/q\na b\n', stderr: '' });
});

test('it stops at the first failure, unless told to keep going', () => {
  const script = 'sem create\n\nsem wait 0 --nowait\nrm shm:9\nsem post 0\n';
  expect(batch(script)).toMatchObject(failure(3, 'line 3', 'would block'));
  expect(batch(script, '--keep-going')).toMatchObject({
    status: 3,
    stderr: expect.stringMatching(/line 3[^]*line 4/),
  });
  expect(peer('out(values(0))')).toEqual([1]);
});

test.each(
  [
    'nope',
    'msg',
    'ls --nope',
    '# old Mac\rls',
    'ls -o nope',
    "msg send 0 'open",
    'msg send 0 zz --hex',
    'msg send /q x --type 2',
    'sem op 0 x',
    'sem set 0 99999',
    'shm create',
    'set msg:0',
    'msg recv 0 --except',
    'msg recv 0 --truncate',
    'msg send 0 x --lines',
    'msg peek /q',
    'sem get 0 x',
    'sem op /s -2',
    'ftok /etc',
    'ftok /etc long',
    'completion csh',
    'rm 5',
    'stat shm:x',
    '--ns 1 ls',
    'x'.repeat(2 << 20),
    ...[
      'msg send 0',
      'shm write 0',
      'rm -',
      'clean',
      'top',
      'run true',
      'sem run 0 -- true',
      'batch',
      'ipcs',
    ],
  ].map((line) => [line.slice(0, 30), line]),
)('a FILE with the line %s runs nothing', (_, line) => {
  expect(inProcess.ipckit(`batch ${saved(`msg create\n${line}\n`)}`)).toMatchObject({
    ...failure(2, 'line 2', 'nothing was run'),
    stdout: '',
  });
});

test('--reply answers each line at once, and goes on after failures', async () => {
  const job = startIpckit('batch --reply');
  expect(await ask(job, '# nothing\nmsg create')).toBe('0 msg:0\\n');
  expect(await ask(job, 'msg send 0 00ff5c --hex')).toBe('0 ');
  expect(await ask(job, 'nope')).toMatch(/^2 ipckit: unknown command/);
  expect(await ask(job, 'x'.repeat(3 << 20))).toMatch(/^2 .*longer/);
  expect(await ask(job, 'msg recv 0 --follow')).toMatch(/^2 .*never/);
  expect(await ask(job, 'msg recv 0 --count 2 --timeout 10ms')).toBe('3 \\0000\\0377\\\\\\n');
  job.child.stdin.end();
  expect(await job.done).toMatchObject({ status: 0, stderr: expect.stringContaining('timed out') });
});

test('a message whose reply cannot be written goes back', () => {
  peer('send(msgget(), b"a", 5); mq_send(mq_open("/q"), b"b", 3)');
  for (const queue of ['0', '/q'])
    for (const flags of ['', '--reply'])
      expect(bash(`echo msg recv ${queue} | ipckit batch ${flags} > /dev/full`)).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('put 1 message back'),
      });
  expect(peer('out([queued(0), mq_queued("/q")])')).toEqual([[[5, 'a']], [[3, 'b']]]);
});

test('a signal ends a blocked or idle batch, and what was not answered goes back', async () => {
  peer('send(msgget(), b"a")');
  const busy = startIpckit('batch --reply');
  busy.child.stdin.write('msg recv 0 --count 2\nmsg send 0 never\n');
  await blocked(busy, /do_msgrcv/);
  const idle = startIpckit('batch --reply');
  await ask(idle, 'sem create');
  for (const job of [busy, idle]) job.kill('SIGTERM');
  expect([(await busy.done).status, busy.stdout, await idle.exited]).toEqual([
    'SIGTERM',
    '',
    'SIGTERM',
  ]);
  expect(peer('out(queued(0))')).toEqual([[1, 'a']]);
});

test(',undo holds a lock until the batch ends, however it ends, and only in a batch', async () => {
  peer('semget()');
  expect(ipckit('sem op 0 -1,undo')).toMatchObject(failure(2, 'batch'));
  const job = startIpckit('batch --reply');
  const taken = ask(job, 'sem op 0 -1,undo');
  await blocked(job, /sem/);
  peer('semop(0, 0, 1)');
  expect([await taken, await ask(job, 'namespaces'), await ask(job, 'sem get 0')]).toEqual([
    '0 ',
    expect.stringMatching(/^2 /),
    '0 0\\n',
  ]);
  job.kill();
  await job.exited;
  expect(peer('out(values(0))')).toEqual([1]);
});

test.each(['msg recv 0 --count 2', 'sem wait 1'])(
  'a lock is given back when its script dies during %s',
  async (line) => {
    peer('semop(semget(), 0, 1); semget(); send(msgget(), b"a")');
    const tell = (text) => `echo '${text}' >&"\${COPROC[1]}"; read -r <&"\${COPROC[0]}"`;
    const script = `coproc ipckit batch --reply; ${tell('sem op 0 -1,undo')}; ${tell(line)}`;
    const job = start(['bash', '--norc', '-c', script]);
    await until(() => /receiving|waiting/.test(ok('who')));
    expect(peer('out(values(0))')).toEqual([0]);
    job.kill();
    await job.done;
    await until(() => peer('out(values(0))')[0] === 1);
    expect(peer('out(queued(0))')).toEqual([[1, 'a']]);
  },
);

test('a trace that would never be answered is refused', () => {
  expect(ipckit('batch --reply', { input: 'trace\n' }).stdout).toMatch(/^2 .*--duration/);
});

test('a command leaves nothing for the next: no colour, namespace, descriptor or mapping', async () => {
  peer('msgget(); mq_open("/q"); sem_open("/s"); shm_open("/m"); shmget()');
  await holder('msgget(); msgget(); out()', contained);
  const job = startIpckit('batch --reply');
  const round = [
    'ls -o ref --color',
    'namespaces',
    'msg send /q x',
    'msg recv /q',
    'msg recv /q --timeout 2ms',
    'sem post /s',
    'sem wait /s',
    'shm write /m x',
    'shm cat 0 --length 1',
    'stat /s',
    'doctor',
    'clean -n',
  ];
  const state = async () => [
    await ask(job, 'ls -o ref'),
    readdirSync(`/proc/${job.pid}/fd`).length,
    lines(read(`/proc/${job.pid}/maps`)).filter((line) => /dev.shm|SYSV/.test(line)),
  ];
  const first = await ask(job, 'ls -o ref');
  // Twice, as the thread that waits is of another kind once a namespace has been entered.
  for (const line of [...round, ...round]) await ask(job, line);
  const before = await state();
  for (const line of [...round, ...round]) await ask(job, line);
  expect([before[0], before[2], await state()]).toEqual([first, [], before]);
});

test('--ns applies to every line, also one that waits', async () => {
  const { pid } = await holder('msgget(); out(); time.sleep(1); send(0, b"inside")', contained);
  expect(ipckit(`--ns ${pid} batch`, { input: 'msg recv 0\n' }).stdout).toBe('inside');
});

test('a line that is only the word ipckit is a mistake, and gets a reply', () => {
  expect(batch('ipckit\n\n# ipckit\n', '--reply').stdout).toMatch(/^2 .*command is missing.*\n$/);
  expect(batch('ipckit # and no more\n')).toMatchObject(failure(2, 'command is missing'));
});

test('a line that is repeated finds its object anew, and repeats its notice', () => {
  const round =
    'sem create 0x5\nsem post 0x5\nsem get 0x5\nsem wait 0x5 --timeout 1M\nrm sem:0x5 --force\n';
  const { stdout, stderr } = batch(round.repeat(2));
  expect(lines(stdout).filter((line) => line === '1')).toHaveLength(2);
  expect(stderr.match(/not as months/g)).toHaveLength(2);
  expect(ok('ls -q')).toBe('');
});
