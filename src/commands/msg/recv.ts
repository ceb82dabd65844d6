import { Exit, usageError } from '../../base/errors';
import { INT_MAX } from '../../base/numbers';
import { defineCommand, exits, flag, value } from '../../cli/declaration';
import {
  MESSAGE_FORMATS,
  objectArgument,
  SYSV,
  TYPE_FILTER,
  WAIT_CHOICE,
  WAIT_OPTIONS,
} from '../../cli/shared-options';
import { integerFrom, sizeUpTo } from '../../input/units';
import { deliver } from '../../ipc/msg/delivery';
import { Queue, type Message } from '../../ipc/msg/queue';
import { parseTarget } from '../../ipc/refs';
import { messageEncoder, separatorOf, type MessageStyle } from '../../output/messages';

const OPTIONS = {
  count: value('--count <N>', 'take N messages; with --all, at most N', integerFrom(1)),
  all: flag('--all', 'take messages until the queue is empty, without waiting'),
  follow: flag('--follow', 'keep waiting for more messages'),
  type: TYPE_FILTER,
  except: flag('--except', 'take any type but the one given with --type', SYSV),
  maxBytes: value(
    '--max-bytes <SIZE>',
    'fail if the next message is longer than this, and leave it in the queue',
    sizeUpTo(INT_MAX),
    SYSV,
  ),
  truncate: flag(
    '--truncate',
    'take a longer message all the same, and print only --max-bytes of it',
    SYSV,
  ),
  ...MESSAGE_FORMATS,
  ...WAIT_OPTIONS,
};

export default defineCommand({
  name: 'msg recv',
  summary: 'Take messages from a queue and print them',
  description: [
    'One message is printed as its exact bytes. With --count, --all or --follow, each ends in a newline. On a terminal, control characters are escaped.',
    'A message that was taken but cannot be written goes back to the queue with its type or priority, behind those that were queued meanwhile. If that fails too, it is saved to a private file that the error names.',
    'No message is lost or delivered twice if it is stopped by SIGINT, SIGTERM or SIGHUP. SIGKILL can lose what was taken and not yet written: at most 64 messages, and no more than 4 KiB before the last of them, or under batch --reply all that the line took. Bytes that are already in a pipe are lost if the reader exits without reading them.',
  ],
  args: [objectArgument('msg')],
  options: OPTIONS,
  exclusive: [['all', 'follow'], ['hex', 'json'], ['null', 'json'], WAIT_CHOICE],
  examples: [
    ['job=$(ipckit msg recv 0x1235 --timeout 30s)', 'Wait up to 30 seconds for one message'],
    ['ipckit msg recv /events --follow --json', 'Stream every message, with its priority'],
  ],
  holdsSignals: true,
  exits: exits('wouldBlock', 'notFound', 'denied'),
  check({ args: [name = ''], options: { type = 0, except, maxBytes, truncate }, restrictTo }) {
    const target = parseTarget(name, 'msg');
    restrictTo(target);
    if (except && type <= 0) throw usageError('--except needs a positive --type to leave out');
    if (truncate && maxBytes === undefined) throw usageError('--truncate needs --max-bytes');
    return target;
  },
  async run({ options }, target) {
    const { type = 0, except, maxBytes, truncate, all, follow } = options;
    const isStream = all || follow || options.count !== undefined;
    const terminator = options.null ? '\0' : isStream ? '\n' : '';
    const style: MessageStyle = { ...options, family: target.family, terminator };
    const encode = messageEncoder(style);
    // A message is taken whole and cut only for printing, so that all of it can go back.
    const encodeCut = ({ tag, body }: Message) => encode({ tag, body: body.subarray(0, maxBytes) });
    const queue = new Queue(target, {
      selector: { type, except },
      maxBytes: truncate ? undefined : maxBytes,
    });
    await deliver(queue, {
      count: options.count ?? (isStream ? Infinity : 1),
      drain: all,
      waiting: options,
      encode: truncate ? encodeCut : encode,
      separator: truncate ? undefined : separatorOf(style),
    });
    return Exit.ok;
  },
});
