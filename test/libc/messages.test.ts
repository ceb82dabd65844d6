import { constants } from 'node:fs';
import { expect, test } from 'vitest';
import { interruptCallsOn } from '../../src/libc/blocking';
import { posixQueueIo } from '../../src/libc/messages';
import { createQueue, openQueue } from '../../src/libc/mqueue';
import { holder, sleep } from '../support/run';

test('a signal does not turn "would block" into an error', async () => {
  const [empty, full] = ['/empty', '/full'].map((name) => {
    createQueue(name, 0o600, { maxMessages: 1, messageSize: 1 });
    return posixQueueIo(openQueue(name, constants.O_RDWR), 1);
  });
  const message = { tag: 0, body: Buffer.from('x') };
  expect(full.trySend(message)).toBe(0);

  process.on('SIGURG', () => undefined);
  interruptCallsOn('SIGURG');
  await holder(`out()\nwhile True: os.kill(${process.pid}, 23); time.sleep(1e-5)`);
  const results = new Set();
  for (let i = 0; i < 30_000; i++) results.add(empty.tryReceive()).add(full.trySend(message));
  // Node drops SIGCHLD while its queue of signals is full.
  await sleep(50);
  expect(results).toEqual(new Set(['would-block']));
});
