import { INT_MAX } from '../../base/numbers';
import {
  baseRequest,
  CREATE_MANUAL,
  CREATE_OPTIONS,
  createAndPrint,
} from '../../cli/create-options';
import { defineCommand, value } from '../../cli/declaration';
import { POSIX, SYSV } from '../../cli/shared-options';
import { integerFrom, sizeUpTo } from '../../input/units';

export default defineCommand({
  name: 'msg create',
  summary: 'Create a message queue and print its ref',
  description: [],
  ...CREATE_MANUAL,
  options: {
    ...CREATE_OPTIONS,
    maxBytes: value(
      '--max-bytes <SIZE>',
      'bytes that the queue holds at once',
      sizeUpTo(INT_MAX),
      SYSV,
    ),
    maxMessages: value(
      '--max-messages <N>',
      'messages that the queue holds at once',
      integerFrom(1, INT_MAX),
      POSIX,
    ),
    messageSize: value('--message-size <SIZE>', 'the longest message', sizeUpTo(INT_MAX, 1), POSIX),
  },
  examples: [
    ['q=$(ipckit msg create)', 'A private System V queue'],
    ['ipckit msg create /jobs --message-size 1K --exist-ok', 'A POSIX queue, unless it is there'],
  ],
  run(invocation) {
    const { maxBytes, maxMessages, messageSize } = invocation.options;
    return createAndPrint({
      ...baseRequest('msg', invocation),
      maxBytes,
      maxMessages,
      messageSize,
    });
  },
});
