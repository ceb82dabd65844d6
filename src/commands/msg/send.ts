import { Exit, Failure, Interrupted, usageError } from '../../base/errors';
import { LONG_MAX, type Integer } from '../../base/numbers';
import { holdSignals } from '../../base/signals';
import { plural } from '../../base/text';
import { defineCommand, exits, flag, value } from '../../cli/declaration';
import { objectArgument, POSIX, SYSV, WAIT_CHOICE, WAIT_OPTIONS } from '../../cli/shared-options';
import { toFailure } from '../../host/system-errors';
import { readDelimited } from '../../input/delimited-stream';
import { decodeHex, hexRoom } from '../../input/hex';
import { readWhole } from '../../input/payload';
import { integerFrom, parseInteger } from '../../input/units';
import { Queue } from '../../ipc/msg/queue';
import { parseTarget } from '../../ipc/refs';
import type { WaitOptions } from '../../ipc/wait';

/** MQ_PRIO_MAX - 1. */
const HIGHEST_PRIORITY = 32767;

type Sending = WaitOptions & { hex: boolean };

function withCount(error: unknown, sent: number): Failure {
  const count = `sent ${plural(sent, 'message')}`;
  if (error instanceof Interrupted)
    return new Interrupted(error.signal, `interrupted by ${error.signal}; ${count}`);
  const { message, status } = toFailure(error);
  // Exit code 2 promises that nothing was changed.
  return new Failure(
    `${message}; ${count} before that`,
    status === Exit.usage && sent > 0 ? Exit.failure : status,
  );
}

async function sendRecords(
  queue: Queue,
  tag: Integer,
  delimiter: string,
  sending: Sending,
): Promise<void> {
  let sent = 0;
  try {
    const limit = queue.sendLimit();
    const room = sending.hex ? hexRoom(limit.bytes) : limit.bytes;
    holdSignals();
    for await (const records of readDelimited(delimiter.charCodeAt(0), room)) {
      for (const record of records) {
        const message = {
          tag,
          body: sending.hex && record.length <= room ? decodeHex(record) : record,
        };
        if (message.body.length > limit.bytes) throw limit.refusal();
        if (!queue.trySend(message)) await queue.sendWhenRoom(message, sending);
        sent++;
      }
    }
  } catch (error) {
    throw withCount(error, sent);
  }
}

async function sendOne(
  queue: Queue,
  tag: Integer,
  text: string | undefined,
  sending: Sending,
): Promise<void> {
  const limit = queue.sendLimit();
  const body = readWhole(text, sending.hex, limit.bytes);
  if (!body) throw limit.refusal();
  // So that death by a signal means that the message was not sent.
  holdSignals();
  if (!queue.trySend({ tag, body })) await queue.sendWhenRoom({ tag, body }, sending);
}

export default defineCommand({
  name: 'msg send',
  summary: 'Send a message, or one for each line of stdin',
  description: [
    'A message is any bytes, or none. With --lines or --null only the delimiter is removed, so a blank line is an empty message and a carriage return stays. If such a stream fails or is interrupted, the error says how many messages were sent.',
  ],
  args: [
    objectArgument('msg'),
    { name: '[TEXT]', help: 'the message, even if it is -; without it, all of stdin' },
  ],
  options: {
    lines: flag('--lines', 'send each line of stdin as it arrives'),
    null: flag('--null', 'like --lines, for records that end in NUL'),
    hex: flag('--hex', 'the input is hex'),
    type: value(
      '--type <N>',
      'the type, 1 or more (default 1)',
      (text) => parseInteger(text, 1, LONG_MAX),
      SYSV,
    ),
    priority: value(
      '--priority <N>',
      'the priority; higher goes first (default 0)',
      integerFrom(0, HIGHEST_PRIORITY),
      POSIX,
    ),
    ...WAIT_OPTIONS,
  },
  exclusive: [['lines', 'null'], WAIT_CHOICE],
  examples: [
    ["ipckit msg send 0x1235 'rebuild index' --type 2", 'One message of type 2'],
    ["find . -name '*.log' -print0 | ipckit msg send /jobs --null", 'A message for each file'],
  ],
  exits: exits('wouldBlock', 'notFound', 'denied'),
  async run({ args: [name = '', text], options, restrictTo }) {
    const target = parseTarget(name, 'msg');
    restrictTo(target);
    const delimiter = options.lines ? '\n' : options.null ? '\0' : undefined;
    if (delimiter && text !== undefined)
      throw usageError('--lines and --null read stdin, so they take no TEXT');
    const tag = target.family === 'sysv' ? (options.type ?? 1) : (options.priority ?? 0);
    if (delimiter) await sendRecords(new Queue(target), tag, delimiter, options);
    else await sendOne(new Queue(target), tag, text, options);
    return Exit.ok;
  },
});
