// ipckit at both ends of small queues, all at once, so that every end waits very often and is often
// put off the processor. A wake-up that is missed stops a stream for good.
import assert from 'node:assert/strict';
import { python, run } from '../harness.mjs';
import { start } from './jobs.mjs';

const QUEUES = ['0x5', '0x6', '/soak'];
const STALL_MILLISECONDS = 30_000;

async function stream(queue, count) {
  const text = Array.from({ length: count }, (_, n) => `${String(n).padStart(63)}\n`).join('');
  const sender = start(['ipckit', 'msg', 'send', queue, '--lines']);
  const receiver = start(['ipckit', 'msg', 'recv', queue, '--count', count]);
  const stall = setTimeout(() => {
    console.error(`the stream through ${queue} has stopped`);
    for (const { child } of [sender, receiver]) child.kill('SIGKILL');
  }, STALL_MILLISECONDS);
  receiver.child.stdout.on('data', () => stall.refresh());
  sender.child.stdin.on('error', () => undefined).end(text);
  const ends = await Promise.all([sender.done, receiver.done]);
  clearTimeout(stall);
  for (const { status, stderr } of ends)
    assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  assert.ok(ends[1].stdout === text, `${queue} lost, doubled or reordered a message`);
}

export async function streams(count) {
  run(python('msgget(5); msgget(6); mq_open("/soak")'));
  await Promise.all(QUEUES.map((queue) => stream(queue, count)));
  run('ipckit rm msg:/soak');
  return [
    [
      'Streams with ipckit at both ends',
      `${QUEUES.length} at once, of ${count} messages each; none stalled, and nothing lost, doubled or reordered`,
    ],
  ];
}
