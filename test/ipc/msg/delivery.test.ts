import { statSync } from 'node:fs';
import { expect, test } from 'vitest';
import {
  bash,
  blocked,
  failure,
  IPCKIT,
  lines,
  mount,
  output,
  peer,
  python,
  read,
  scratch,
  sleep,
  start,
  startIpckit,
  sysctl,
  until,
} from '../../support/run';

const numbers = (count) => Array.from({ length: count }, (_, i) => String(i));
const left = () => peer('out(queued(0))').map(([, body]) => body);

test.each(['> /dev/full', '>&-'])(
  'with %s, messages go back with their type or priority',
  (redirection) => {
    peer(
      'q = msgget(); send(q, b"a", 7); send(q, b"long", 2 ** 40); mq_send(mq_open("/q"), b"c", 9)',
    );
    for (const queue of ['0 --max-bytes 1 --truncate', '/q']) {
      const { status, stderr } = bash(`ipckit msg recv ${queue} --all ${redirection}`);
      expect([status, stderr]).toEqual([
        1,
        expect.stringMatching(/write error.*\n.*put \d messages? back/),
      ]);
    }
    expect(peer('out([queued(0), mq_queued("/q")])')).toEqual([
      [
        [7, 'a'],
        [2 ** 40, 'long'],
      ],
      [[9, 'c']],
    ]);
  },
);

test('nothing is taken for a reader that is already gone', () => {
  const status = peer(`
import subprocess
q = msgget(); send(q, b'a'); send(q, b'b')
reader, writer = os.pipe(); os.close(reader)
out(subprocess.run(['${IPCKIT}', 'msg', 'recv', '0'], stdout=writer).returncode)`);
  expect([status, left()]).toEqual([1, ['a', 'b']]);
});

test('a reader that leaves during the wait loses nothing', async () => {
  peer('msgget()');
  const job = startIpckit('msg recv 0 --follow');
  await blocked(job);
  job.child.stdout.destroy();
  await sleep(50);
  peer('send(0, b"a", 3)');
  expect([await job.exited, peer('out(queued(0))')]).toEqual([1, [[3, 'a']]]);
});

test('on a disk that fills, each message is either written whole or queued', () => {
  const disk = scratch();
  mount('tmpfs', disk, 'size=4k');
  peer('q = msgget()\nfor i in range(100): send(q, b"%099d" % i)');
  expect(bash(`ipckit msg recv 0 --all > ${disk}/out`).stderr).toContain('the last 96 bytes');
  const written = read(`${disk}/out`).split('\n').slice(0, -1);
  expect([...written, ...left()].map(Number).sort((a, b) => a - b)).toEqual(
    numbers(100).map(Number),
  );
});

test('what cannot go back is saved to a private file that the error names', () => {
  peer('send(msgget(), b"precious \\xff", 5)');
  sysctl('kernel.msgmax', 2);
  const { status, stderr } = bash('ipckit msg recv 0 > /dev/full', { env: { TMPDIR: scratch() } });
  const [, path] = /type 5 .* saved in (\S+)/.exec(stderr);
  expect([status, statSync(path).mode & 0o777]).toEqual([1, 0o600]);
  expect(output(bash(`od -An -c ${path} | tr -d ' '`))).toBe('precious377');
});

test('if no file can be written either, the message is in the error', () => {
  peer('send(msgget(), b"abc")');
  sysctl('kernel.msgmax', 2);
  expect(bash('ulimit -f 0; ipckit msg recv 0 > /dev/full').stderr).toContain(
    'in hex it is 616263',
  );
});

test.each(['SIGINT', 'SIGTERM', 'SIGHUP'])(
  '%s under load loses and doubles nothing',
  async (signal) => {
    sysctl('kernel.msgmnb', 1 << 22);
    peer('msgget()');
    const producer = start(python('for i in range(150000): send(0, b"%d" % i)'));
    let received = '';
    for (let round = 0; round < 4; round++) {
      const job = startIpckit('msg recv 0 --follow');
      await Promise.race([until(() => job.stdout), sleep(1000)]);
      job.kill(signal);
      expect(await job.done).toMatchObject({ status: signal, stderr: '' });
      received += job.stdout;
    }
    await producer.done;
    expect([...lines(received), ...left()]).toEqual(numbers(150000));
  },
);

test.each([60, 5000])(
  'a signal ends a receiver of %i-byte messages whose reader has stalled',
  (size) => {
    sysctl('kernel.msgmnb', 1 << 24);
    const [status, piped] = peer(`
import subprocess, fcntl, termios
q = msgget()
for i in range(2000): send(q, b'%0${size}d' % i)
child = subprocess.Popen(['${IPCKIT}', 'msg', 'recv', '0', '--follow'], stdout=subprocess.PIPE)
while struct.unpack('i', fcntl.ioctl(child.stdout, termios.FIONREAD, b'1234'))[0] < 32768: time.sleep(0.02)
time.sleep(0.2)
child.terminate()
out([child.wait(), child.stdout.read().decode().split('\\n')[:-1]])`);
    expect(status).toBe(-15);
    expect([...piped, ...left()].map(Number).sort((a, b) => a - b)).toEqual(
      numbers(2000).map(Number),
    );
  },
);

test('an interrupted send --lines says how many it sent', async () => {
  peer('msgget()');
  const idle = startIpckit('msg send 0 --lines');
  idle.child.stdin.write('a\nb\nunfinished');
  await until(() => / 2 +2 /.test(read('/proc/sysvipc/msg')));
  idle.kill('SIGTERM');
  expect(await idle.done).toMatchObject(failure('SIGTERM', 'sent 2 messages'));

  const full = startIpckit('msg send 0 --lines');
  full.child.stdin.end(`${'x'.repeat(5000)}\n`.repeat(9));
  await blocked(full);
  full.kill('SIGINT');
  expect(await full.done).toMatchObject(failure('SIGINT', 'sent 3 messages'));
  expect(left()).toHaveLength(5);
});
