import { hasCode, tolerate } from '../../base/errors';
import { compare, type Integer } from '../../base/numbers';
import { sysvLimits } from '../../host/kernel-limits';
import { MessageLog, type Message } from '../../libc/message-log';
import { sysvQueueIo } from '../../libc/messages';
import { stat } from '../../libc/sysv';
import { cannot, explain, tryTo } from '../lookup';
import type { ById } from '../refs';

/** Is told of each message that was copied, wanted or not. */
type Advance = (count: number) => void;

const PEEK = 'peek at';

export function depthOf(queue: ById): number {
  return tryTo(PEEK, queue, () => stat('msg', queue.id)).messages;
}

function* copies(queue: ById, advance: Advance): Generator<Message> {
  const { msgmax } = sysvLimits();
  // The kernel allocates the whole buffer for each copy, so keep it small.
  let io = sysvQueueIo(queue.id, Math.min(msgmax, 8192));
  const tooLong = (position: number) =>
    cannot(
      PEEK,
      queue,
      `message ${position + 1} is longer than kernel.msgmax (${msgmax}); it can still be received`,
    );
  function copy(position: number) {
    try {
      return io.tryCopy(position);
    } catch (error) {
      if (hasCode(error, 'ENOSYS'))
        throw cannot(
          PEEK,
          queue,
          'this kernel lacks MSG_COPY, which needs CONFIG_CHECKPOINT_RESTORE',
        );
      const exists = hasCode(error, 'EINVAL') && tolerate(() => stat('msg', queue.id));
      throw exists ? tooLong(position) : explain(error, PEEK, queue);
    }
  }
  for (let position = 0, result; (result = copy(position)) !== 'would-block';) {
    if (typeof result === 'number') {
      position++;
      advance(1);
      const log = new MessageLog();
      io.keep(result, log);
      yield log.at(0);
    } else if (io.capacity < msgmax) {
      io = sysvQueueIo(queue.id, Math.min(msgmax, io.capacity * 4));
    } else {
      throw tooLong(position);
    }
  }
}

/** The messages that receiving `type` would give, in that order. None is taken. */
export function* peek(queue: ById, type: Integer, advance: Advance): Generator<Message> {
  if (type < 0) {
    const lowTypes = Array.from(copies(queue, advance)).filter(({ tag }) => tag <= -type);
    yield* lowTypes.sort((a, b) => compare(a.tag, b.tag));
    return;
  }
  for (const message of copies(queue, advance))
    if (type === 0 || message.tag === type) yield message;
}
