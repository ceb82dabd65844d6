import { Exit, rephrasing, usageError } from '../../base/errors';
import type { Integer } from '../../base/numbers';
import { defineCommand, exits, flag, value, type Values } from '../../cli/declaration';
import { objectArgument, POSIX, SYSV, WAIT_CHOICE, WAIT_OPTIONS } from '../../cli/shared-options';
import { readChunks, readDelimited } from '../../input/delimited-stream';
import { decodeHexLine, hexRoom } from '../../input/hex';
import {
  jsonRoom,
  parseJsonMessage,
  parsePriority,
  parseType,
  TAGS,
} from '../../input/json-message';
import { splitJson, type JsonPiece } from '../../input/json-stream';
import { checkHex, readPayload } from '../../input/payload';
import { Queue, type Message } from '../../ipc/msg/queue';
import { sendOne, sendStream } from '../../ipc/msg/sending';
import { parseTarget } from '../../ipc/refs';

const OPTIONS = {
  lines: flag('--lines', 'send each line of stdin as a message, as it arrives'),
  null: flag('--null', 'like --lines, for records that end in NUL'),
  json: flag(
    '--json',
    'send JSON objects such as recv --json prints, each with its type or priority',
  ),
  hex: flag('--hex', 'the input is hex, or a dump from hexdump -C, xxd or od -tx1'),
  type: value('--type <N>', 'the message type, 1 or more (default 1)', parseType, SYSV),
  priority: value(
    '--priority <N>',
    'the priority; a higher one is received first (default 0)',
    parsePriority,
    POSIX,
  ),
  ...WAIT_OPTIONS,
};

function sendJson(queue: Queue, given: Integer | undefined, options: Values<typeof OPTIONS>) {
  const limit = queue.sendLimit();
  const room = jsonRoom(limit.bytes);
  function toMessage(piece: JsonPiece): Message | undefined {
    if (piece.bytes.length > room) throw limit.refusal();
    const message = parseJsonMessage(piece, queue.address.family, given);
    if (message && message.body.length > limit.bytes) throw limit.refusal();
    return message;
  }
  return sendStream(queue, splitJson(readChunks(true), room), toMessage, options);
}

/** Sends each line of stdin, or each record that ends in NUL. */
function sendRecords(queue: Queue, tag: Integer, options: Values<typeof OPTIONS>) {
  const { hex } = options;
  const limit = queue.sendLimit();
  const room = hex ? hexRoom(limit.bytes) : limit.bytes;
  let line = 0;
  const decode = (record: Buffer) =>
    rephrasing(
      (why) => `line ${line}: ${why}`,
      () => decodeHexLine(record),
    );
  function toMessage(record: Buffer): Message {
    line++;
    const body = hex && record.length <= room ? decode(record) : record;
    if (body.length > limit.bytes) throw limit.refusal();
    return { tag, body };
  }
  return sendStream(queue, readDelimited(options.null ? 0 : 10, room, hex), toMessage, options);
}

export default defineCommand({
  name: 'msg send',
  summary: 'Send a message, or one for each line of stdin',
  description: [
    'A message can hold any bytes, and can be empty. With --lines or --null only the delimiter is removed, so a blank line is an empty message and a carriage return stays. If such a stream fails or is interrupted, the error says how many messages were sent.',
    'With --json, the objects may be one to a line, pretty-printed, or in an array. One without a type or priority gets the one from --type or --priority.',
  ],
  args: [
    objectArgument('msg'),
    {
      name: '[TEXT]',
      help: 'the message, even if it is -; without it, all of stdin is the message',
    },
  ],
  options: OPTIONS,
  exclusive: [['lines', 'null'], ['json', 'null'], ['json', 'hex'], WAIT_CHOICE],
  readsStdin: ({ args }) => args.length < 2,
  examples: [
    ["ipckit msg send 0x1235 'rebuild index' --type 2", 'Send one message of type 2'],
    ["find . -name '*.log' -print0 | ipckit msg send /jobs --null", 'Send a message for each file'],
    [
      'ipckit msg send 0x1235 --json < saved.jsonl',
      'Refill a queue from what recv --all --json saved',
    ],
  ],
  holdsSignals: true,
  exits: exits('wouldBlock', 'notFound', 'denied'),
  check({ args: [name = '', text], options, restrictTo }) {
    const target = parseTarget(name, 'msg');
    restrictTo(target);
    if ((options.lines || options.null || options.json) && text !== undefined)
      throw usageError('--lines, --null and --json read stdin, so they take no TEXT');
    if (options.hex) checkHex(text);
    return target;
  },
  async run({ args: [, text], options }, target) {
    const given = options.type ?? options.priority;
    const tag = given ?? TAGS[target.family].usual;
    const queue = new Queue(target);
    if (options.json) {
      await sendJson(queue, given, options);
    } else if (options.lines || options.null) {
      await sendRecords(queue, tag, options);
    } else {
      const limit = queue.sendLimit();
      const body = readPayload(text, options.hex, limit.bytes);
      if (!body) throw limit.refusal();
      await sendOne(queue, { tag, body }, options);
    }
    return Exit.ok;
  },
});
