// Sending one message or a stream of them, so that the user always knows how many were sent.
import { Exit, Failure, Interrupted } from '../../base/errors';
import { holdSignals } from '../../base/signals';
import { plural } from '../../base/text';
import { toFailure } from '../../host/system-errors';
import type { WaitOptions } from '../wait';
import type { Message, Queue } from './queue';

export async function sendOne(queue: Queue, message: Message, options: WaitOptions): Promise<void> {
  // So that death by a signal means that the message was not sent.
  holdSignals();
  queue.requireExists('send to');
  if (!queue.trySend(message)) await queue.sendWhenRoom(message, options);
  queue.confirmSent();
}

function withCount(error: unknown, sent: number, stranded: number): Failure {
  const count = `sent ${plural(sent, 'message')}`;
  if (error instanceof Interrupted)
    return new Interrupted(error.signal, `interrupted by ${error.signal}; ${count}`);
  const { message, status } = toFailure(error);
  const lost = stranded > 0 ? `, and it was removed with ${stranded} still in it` : '';
  // Exit code 2 promises that nothing was changed.
  return new Failure(
    `${message}; ${count} before that${lost}`,
    status === Exit.usage && sent > 0 ? Exit.failure : status,
  );
}

/** `batches` are what each read of the input gave. `toMessage` gives nothing for a record to skip. */
export async function sendStream<Item>(
  queue: Queue,
  batches: AsyncIterable<Item[]>,
  toMessage: (record: Item) => Message | undefined,
  options: WaitOptions,
): Promise<void> {
  let sent = 0;
  try {
    holdSignals();
    for await (const records of batches) {
      if (records.length > 0) queue.requireExists('send to');
      for (const record of records) {
        const message = toMessage(record);
        if (!message) continue;
        if (!queue.trySend(message)) await queue.sendWhenRoom(message, options);
        sent++;
      }
    }
    queue.confirmSent();
  } catch (error) {
    throw withCount(error, sent, queue.stranded());
  }
}
