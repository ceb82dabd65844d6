import { tolerate } from '../../base/errors';
import { compare, type Integer } from '../../base/numbers';
import { sysvLimits } from '../../host/kernel-limits';
import { Errno } from '../../libc/abi';
import { sysvQueueIo, type Message } from '../../libc/messages';
import { stat } from '../../libc/sysv';
import { cannot, explain, tryTo } from '../lookup';
import type { ById } from '../refs';

const PEEK = 'peek at';

function* copies(queue: ById): Generator<Message> {
  const { msgmax } = sysvLimits();
  // The kernel allocates the whole buffer for each copy, so keep it small.
  let io = sysvQueueIo(queue.id, Math.min(msgmax, 8192));
  tryTo(PEEK, queue, () => stat('msg', queue.id));
  for (let position = 0; ;) {
    const result = io.tryCopy(position);
    if (result === -Errno.EAGAIN) return;
    if (result >= 0) {
      position++;
      yield io.received(result);
    } else if (result === -Errno.ENOSYS) {
      throw cannot(
        PEEK,
        queue,
        'this kernel lacks MSG_COPY, which needs CONFIG_CHECKPOINT_RESTORE',
      );
    } else if (result === -Errno.E2BIG && io.capacity < msgmax) {
      io = sysvQueueIo(queue.id, Math.min(msgmax, io.capacity * 4));
    } else if (
      result === -Errno.E2BIG ||
      (result === -Errno.EINVAL && tolerate(() => stat('msg', queue.id)))
    ) {
      const why = `message ${position + 1} is longer than kernel.msgmax (${msgmax}); it can still be received`;
      throw cannot(PEEK, queue, why);
    } else {
      throw explain(result, PEEK, queue);
    }
  }
}

/** The messages that receiving `type` would give, in that order. None is taken. */
export function* peek(queue: ById, type: Integer): Generator<Message> {
  if (type < 0) {
    const lowTypes = Array.from(copies(queue)).filter(({ tag }) => tag <= -type);
    yield* lowTypes.sort((a, b) => compare(a.tag, b.tag));
    return;
  }
  for (const message of copies(queue)) if (type === 0 || message.tag === type) yield message;
}
