import { INT_MAX } from '../../base/numbers';
import { baseRequest, CREATE_MANUAL, CREATE_OPTIONS, createAndPrint } from '../../cli/creation';
import { defineCommand, value } from '../../cli/declaration';
import { POSIX, SYSV } from '../../cli/shared-options';
import { integerFrom, sizeUpTo } from '../../input/units';
import type { Request } from '../../ipc/create-request';

const OPTIONS = {
  ...CREATE_OPTIONS,
  maxBytes: value(
    '--max-bytes <SIZE>',
    'the most bytes that the queue can hold',
    sizeUpTo(INT_MAX),
    SYSV,
  ),
  maxMessages: value(
    '--max-messages <N>',
    'the most messages that the queue can hold',
    integerFrom(1, INT_MAX),
    POSIX,
  ),
  messageSize: value(
    '--message-size <SIZE>',
    'the longest message that it takes',
    sizeUpTo(INT_MAX, 1),
    POSIX,
  ),
};

export default defineCommand({
  name: 'msg create',
  summary: 'Create a message queue and print its ref',
  description: [],
  ...CREATE_MANUAL,
  options: OPTIONS,
  examples: [
    ['q=$(ipckit msg create)', 'Create a private System V queue'],
    [
      'ipckit msg create /jobs --message-size 1K --exist-ok',
      'Create a POSIX queue, unless it exists already',
    ],
  ],
  check(invocation): Request {
    const { maxBytes, maxMessages, messageSize } = invocation.options;
    return { ...baseRequest('msg', invocation), maxBytes, maxMessages, messageSize };
  },
  run: (_, request) => createAndPrint(request),
});
