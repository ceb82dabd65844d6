import { Exit } from '../../base/errors';
import { defineCommand, exits, value } from '../../cli/declaration';
import {
  MESSAGE_FORMATS,
  objectArgument,
  parseSysvTarget,
  TYPE_FILTER,
} from '../../cli/shared-options';
import { integerFrom } from '../../input/units';
import { resolve } from '../../ipc/lookup';
import { depthOf, peek } from '../../ipc/msg/peek';
import { messageEncoder } from '../../output/messages';
import { Printer } from '../../output/printer';
import { withProgress } from '../../output/progress';

/** The kernel walks the queue from its head for each message. */
const DEEP = 2000;

export default defineCommand({
  name: 'msg peek',
  summary: "Print a System V queue's messages without taking them",
  description: [
    'It prints what recv --all would, and leaves the messages in the queue. They are copied one by one, so some may be missed while another process is receiving. The kernel starts from the head of the queue for each one, so a queue of 20,000 takes several seconds; --count avoids that.',
  ],
  args: [{ ...objectArgument('msg'), help: 'an id, 0xKEY, key:N or ftok:PATH:PROJ' }],
  options: {
    type: TYPE_FILTER,
    count: value('--count <N>', 'print at most N messages', integerFrom(1)),
    ...MESSAGE_FORMATS,
  },
  exclusive: [
    ['hex', 'json'],
    ['null', 'json'],
  ],
  examples: [['ipckit msg peek 0x1235 --count 5 --json', 'Show the next five messages']],
  check: ({ args: [name = ''] }) =>
    parseSysvTarget(name, 'msg', 'a POSIX queue cannot be read without taking from it'),
  exits: exits('notFound', 'denied'),
  run({ options }, target) {
    const queue = resolve(target);
    const encode = messageEncoder({
      ...options,
      family: 'sysv',
      terminator: options.null ? '\0' : '\n',
    });
    const out = new Printer();
    let left = options.count ?? Infinity;
    const depth = depthOf(queue);
    const label =
      depth > DEEP && left > DEEP ? 'this is slow on a deep queue (see --count): read' : 'read';
    try {
      withProgress(label, depth, String, (advance) => {
        for (const message of peek(queue, options.type ?? 0, advance)) {
          out.bytes(encode(message));
          if (--left === 0) break;
        }
      });
    } finally {
      out.flush();
    }
    return Exit.ok;
  },
});
