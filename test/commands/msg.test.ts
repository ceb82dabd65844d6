import { describe, expect, test } from 'vitest';
import { ipckit, json, ok } from '../support/in-process';
import { needing } from '../support/needs';
import {
  asUser,
  bash,
  blocked,
  failure,
  IPCKIT,
  lines,
  mount,
  NOBODY,
  onTerminal,
  output,
  peer,
  read,
  run,
  scratch,
  sleep,
  startIpckit,
  sysctl,
  until,
} from '../support/run';

const FIVE = `q = msgget()
for type, body in ((300, b'a'), (100, b'b'), (200, b'c'), (400, b'd'), (100, b'e')): send(q, body, type)`;
const BODIES = ['', '\0a\0', '\xff\xfe\n', '\x01\0\0\0\x02\0\0\0', 'x'.repeat(8192)];

describe.each([
  { queue: 'msg:0', create: 'q = msgget()', put: 'send(0, body)', queued: 'queued(0)', tag: 1 },
  {
    queue: 'msg:/q',
    create: 'mq_open("/q")',
    put: 'mq_send(mq_open("/q"), body)',
    queued: 'mq_queued("/q")',
    tag: 0,
  },
])('$queue', ({ queue, create, put, queued, tag }) => {
  const putAll = (...bodies) =>
    peer(`for text in ${JSON.stringify(bodies)}: body = text.encode('latin1'); ${put}`);
  const left = () => peer(`out(${queued})`).map(([, body]) => body);

  test('bodies are bytes, in both directions', () => {
    peer(create);
    for (const body of BODIES) {
      const bytes = Buffer.from(body, 'latin1');
      ok(`msg send ${queue}`, { input: bytes });
      ok(['msg', 'send', queue, '--hex', bytes.toString('hex').toUpperCase()]);
      expect(peer(`out(${queued})`)).toEqual([
        [tag, body],
        [tag, body],
      ]);
      putAll(body);
      expect(ipckit(`msg recv ${queue}`).bytes).toEqual(bytes);
    }
  });

  test('an argument that is not UTF-8 is sent as it is', () => {
    peer(create);
    output(
      bash(`ipckit msg send ${queue} $'\\xff\\xc3\\xa9'; ipckit msg send ${queue} -- --lines`),
    );
    expect(left()).toEqual(['\xff\xc3\xa9', '--lines']);
  });

  test('records stream in, and come out with terminators', () => {
    peer(create);
    ok(`msg send ${queue} --lines`, { input: 'a\r\n\nb' });
    ok(`msg send ${queue} --null`, { input: 'c\nd\0' });
    ok(`msg send ${queue} --lines --hex`, { input: '\ufeff6 5\r\nFF\r\n' });
    expect(ipckit(`msg recv ${queue} --count 2`).stdout).toBe('a\r\n\n');
    expect(ipckit(`msg recv ${queue} --count 2 --null`).stdout).toBe('b\0c\nd\0');
    const name = tag ? 'type' : 'priority';
    expect(lines(ok(`msg recv ${queue} --all --json`)).map(JSON.parse)).toEqual([
      { [name]: tag, bytes: 1, text: 'e' },
      { [name]: tag, bytes: 1, base64: '/w==' },
    ]);
    expect(ok(`msg recv ${queue} --all`)).toBe('');
  });

  test('a long stream arrives whole and in order', () => {
    peer(create);
    const script = `seq 30000 | ipckit msg send ${queue} --lines & ipckit msg recv ${queue} --count 30000 | cmp - <(seq 30000)`;
    expect(bash(script)).toEqual({ status: 0, stdout: '', stderr: '' });
  });

  test('endless input is refused with the name of the limit', () => {
    peer(create);
    const limit = tag ? 'kernel.msgmax' : 'mq_msgsize';
    expect(bash(`ipckit msg send ${queue} < /dev/zero`)).toMatchObject(failure(1, limit, '8192'));
    expect(bash(`yes 00 | ipckit msg send ${queue} --hex`)).toMatchObject(failure(1, limit));
    expect(bash(`(echo a; cat /dev/zero) | ipckit msg send ${queue} --lines`)).toMatchObject(
      failure(1, limit, 'sent 1 message'),
    );
    expect(left()).toEqual(['a']);
  });

  test('--nowait and --timeout exit 3', () => {
    peer(create);
    const overfill = (option) =>
      bash(`yes ${'x'.repeat(4096)} | ipckit msg send ${queue} --lines ${option}`);
    expect(ipckit(`msg recv ${queue} --nowait`)).toMatchObject(failure(3, 'would block'));
    expect(ipckit(`msg recv ${queue} --timeout 50ms`)).toMatchObject(failure(3, 'timed out'));
    expect(overfill('--nowait')).toMatchObject(failure(3, 'full', `sent ${tag ? 4 : 10} messages`));
    expect(overfill('--timeout 0.05')).toMatchObject(failure(3, 'timed out', 'sent 0 messages'));
  });

  test('a wait sleeps, and survives stop, continue and SIGUSR1', async () => {
    peer(create);
    const job = startIpckit(`msg recv ${queue} --timeout 30d`);
    for (const signal of ['SIGUSR1', 'SIGSTOP']) {
      await blocked(job);
      job.kill(signal);
    }
    await until(() => /State:\tT/.test(read(`/proc/${job.pid}/status`)));
    job.kill('SIGCONT');
    await blocked(job);
    const wakeUps = () => /^voluntary.*/m.exec(read(`/proc/${job.pid}/status`))[0];
    await until(async () => {
      const before = wakeUps();
      await sleep(1000);
      return wakeUps() === before;
    });
    putAll('late');
    expect(await job.done).toEqual({ status: 0, stdout: 'late', stderr: '' });
  });

  test('removal during a wait exits 4', async () => {
    peer(create);
    const job = startIpckit(`msg recv ${queue}`);
    await blocked(job);
    peer(tag ? 'ctl("msg", 0, RMID)' : 'rt.mq_unlink(b"/q")');
    expect(await job.done).toMatchObject(failure(4, 'removed'));
    expect(ipckit(`msg recv ${queue}`)).toMatchObject(failure(4, 'no such queue'));
    expect(ipckit(`msg send ${queue} x`)).toMatchObject(failure(4, 'no such queue'));
  });

  needing('other users')("another user's queue is named with its owner and mode", () => {
    peer(create);
    mount('mqueue', scratch());
    for (const verb of ['send', 'recv']) {
      expect(run(asUser(NOBODY, [IPCKIT, 'msg', verb, queue]))).toMatchObject(
        failure(7, 'root:root', '0600'),
      );
    }
  });

  test('control characters never reach a terminal', () => {
    peer(create);
    putAll('\x1b[2J\x9b');
    expect(onTerminal(`ipckit msg recv ${queue}`).stdout).toBe('\\x1b[2J\\x9b\n');
  });
});

test('a negative type takes the lowest types first, and peek agrees', () => {
  peer(FIVE);
  const before = read('/proc/sysvipc/msg');
  expect(lines(ok('msg peek 0 --type -300'))).toEqual(['b', 'e', 'c', 'a']);
  expect(ok('msg peek 0 --type 100 --count 1 --hex')).toBe('62');
  expect(lines(ok('msg peek 0'))).toEqual(['a', 'b', 'c', 'd', 'e']);
  expect(read('/proc/sysvipc/msg')).toBe(before);
  expect(lines(ok('msg recv 0 --type -300 --all'))).toEqual(['b', 'e', 'c', 'a']);
  expect(peer('out(queued(0))')).toEqual([[400, 'd']]);
});

test('--except leaves one type', () => {
  peer(FIVE);
  expect(lines(ok('msg recv 0 --type 100 --except --all'))).toEqual(['a', 'c', 'd']);
});

test('types use all 64 bits', () => {
  peer('q = msgget(); send(q, b"near", 2 ** 63 - 2)');
  ok('msg send 0 top --type 9223372036854775807');
  expect(ok('msg recv 0 --type 9223372036854775807 --json')).toBe(
    '{"type":9223372036854775807,"bytes":3,"text":"top"}',
  );
  ok('msg send 0 x --type 9007199254740993');
  expect(peer('out([str(type) for type, _ in queued(0)])')).toEqual([
    '9223372036854775806',
    '9007199254740993',
  ]);
});

test('priorities order a POSIX queue', () => {
  peer('mq_send(mq_open("/q"), b"middle", 5)');
  ok('msg send /q low');
  ok('msg send /q high --priority 32767');
  expect(lines(ok('msg recv /q --all'))).toEqual(['high', 'middle', 'low']);
});

test('a message queued under a higher msgmax can still be read', () => {
  sysctl('kernel.msgmax', 1 << 20);
  sysctl('kernel.msgmnb', 1 << 20);
  peer('msgget()');
  ok('msg send 0', { input: 'y'.repeat(300_000) });
  expect(ok('msg peek 0')).toHaveLength(300_000);
  sysctl('kernel.msgmax', 100);
  expect(ipckit('msg peek 0')).toMatchObject(failure(1, 'kernel.msgmax'));
  expect(ok('msg recv 0')).toBe('y'.repeat(300_000));
});

test('a message too long for --max-bytes stays unless --truncate is given', () => {
  peer('q = msgget(); send(q, b"ok"); send(q, b"too long")');
  expect(ipckit('msg recv 0 --all --max-bytes 3')).toMatchObject({
    ...failure(1, 'stays queued'),
    stdout: 'ok\n',
  });
  expect(ok('msg recv 0 --max-bytes 3 --truncate')).toBe('too');
  expect(peer('out(queued(0))')).toEqual([]);
});

test('a message that the queue could never hold is refused, not waited for', () => {
  ok('msg create --max-bytes 4');
  expect(ipckit('msg send 0 hello')).toMatchObject(failure(1, 'msg_qbytes'));
});

test.each([
  ['msg send /q x --type 2', 'System V only'],
  ['msg send 0 x --priority 2', 'POSIX only'],
  ['msg recv /q --max-bytes 2', 'System V only'],
  ['msg peek /q', 'System V only'],
  ['msg send 0 x --type 0', '--type'],
  ['msg send 0 x --type 9223372036854775808', '--type'],
  ['msg send /q x --priority 32768', '--priority'],
  ['msg send 0 x --lines', 'TEXT'],
  ['msg send 0 xyz --hex', 'hex digit'],
  ['msg send 0 a b', "'b'"],
  ['msg send shm:0 x', 'not a msg'],
  ['msg recv 4294967296', 'above'],
  ['msg recv 0x100001235', '32 bits'],
  ['msg recv 0 --all --follow', 'together'],
  ['msg recv 0 --except', '--type'],
  ['msg recv 0 --truncate', '--max-bytes'],
  ['msg recv 0 --timeout soon', 'duration'],
  ['msg recv 0 --cuont 2', '--count'],
  ['msg rcv 0', 'recv'],
  ['msg recv', 'QUEUE'],
])('%s is bad usage and changes nothing', (line, cause) => {
  peer('send(msgget(0x1235), b"kept"); mq_open("/q")');
  expect(ipckit(line)).toMatchObject(failure(2, cause));
  expect(peer('out([queued(0), mq_queued("/q")])')).toEqual([[[1, 'kept']], []]);
});

test('a stream names kernel.msgmax when it was lowered under way', async () => {
  peer('msgget()');
  const job = startIpckit('msg send 0 --lines');
  job.child.stdin.write('first\n');
  await until(() => json('ls')[0].messages === 1);
  sysctl('kernel.msgmax', 3);
  job.child.stdin.end('second\n');
  expect(await job.done).toMatchObject(failure(1, 'kernel.msgmax', 'sent 1 message'));
});
