// SIGTERM at random moments into `msg recv --follow`, while a producer keeps the queue busy.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { python, run } from '../harness.mjs';
import { start } from './jobs.mjs';

/** From before Node has started until well into the stream. */
const LATEST_MILLISECONDS = 300;

const producer = (open, send) =>
  python(`
stop = threading.Event()
in_thread(lambda: (sys.stdin.read(), stop.set()))
queue, sent = ${open}, 0
while not stop.is_set():
    ${send}(queue, b'%d' % sent)
    sent += 1
out(sent)`);

async function lane(queue, command, delays) {
  const sender = start(command);
  const tally = { messages: 0, midStream: 0, slowest: 0 };
  function expectNext(stdout) {
    for (const line of stdout.split('\n').slice(0, -1))
      assert.equal(line, String(tally.messages++), `${queue} lost or doubled a message`);
    assert.ok(stdout === '' || stdout.endsWith('\n'), 'a message was cut');
  }

  for (const delay of delays) {
    const receiver = start(['ipckit', 'msg', 'recv', queue, '--follow']);
    await sleep(delay);
    const signalled = performance.now();
    receiver.child.kill('SIGTERM');
    const { status, stdout, stderr } = await receiver.done;
    tally.slowest = Math.max(tally.slowest, performance.now() - signalled);
    assert.deepEqual({ status, stderr }, { status: 'SIGTERM', stderr: '' });
    if (stdout) tally.midStream++;
    expectNext(stdout);
  }

  sender.child.stdin.end();
  const drain = async () =>
    expectNext((await start(['ipckit', 'msg', 'recv', queue, '--all']).done).stdout);
  while (sender.child.exitCode === null) await drain();
  await drain();
  assert.equal(tally.messages, Number((await sender.done).stdout));
  return tally;
}

export async function terminations(count, seed) {
  run(python('msgget(5); mq_open("/soak")'));
  const delays = fc.sample(fc.noBias(fc.nat(LATEST_MILLISECONDS)), { seed, numRuns: count });
  const lanes = await Promise.all([
    lane('0x5', producer('msgget(5)', 'send'), delays.slice(0, count / 2)),
    lane('/soak', producer('mq_open("/soak")', 'mq_send'), delays.slice(count / 2)),
  ]);
  run('ipckit rm msg:/soak');
  const total = (name) => lanes[0][name] + lanes[1][name];
  const slowest = Math.max(...lanes.map((tally) => tally.slowest)).toFixed(0);
  return [
    [
      'SIGTERM into `msg recv --follow`',
      `${count} signals, ${total('midStream')} of them in mid-stream; ${total('messages')} messages, none lost, doubled or reordered; slowest exit ${slowest} ms`,
    ],
  ];
}
