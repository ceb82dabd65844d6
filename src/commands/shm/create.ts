import { usageError } from '../../base/errors';
import { quote } from '../../base/text';
import {
  baseRequest,
  CREATE_MANUAL,
  CREATE_OPTIONS,
  createAndPrint,
} from '../../cli/create-options';
import { defineCommand, flag, value } from '../../cli/declaration';
import { SYSV } from '../../cli/shared-options';
import { parseSize, sizeUpTo } from '../../input/units';

function parseHugePageSize(text: string): number {
  if (text === '') return 0;
  const size = sizeUpTo(2 ** 40, 1)(text);
  if (size > 4096 && Number.isInteger(Math.log2(size))) return size;
  throw usageError(`${quote(text)} is not a huge page size such as 2M or 1G`);
}

export default defineCommand({
  name: 'shm create',
  summary: 'Create a shared memory segment and print its ref',
  usage: ['[options] --size <SIZE> [KEY|/NAME]'],
  description: ['It reads as zeros, and takes memory only as it is written.'],
  ...CREATE_MANUAL,
  options: {
    size: value('--size <SIZE>', 'its size, such as 4096 or 1.5GiB (required)', parseSize),
    ...CREATE_OPTIONS,
    huge: value(
      '--huge[=SIZE]',
      'use huge pages: of the default size, 2M or 1G',
      parseHugePageSize,
      { ...SYSV, complete: ['2M', '1G'] },
    ),
    noReserve: flag('--no-reserve', 'do not count it against the commit limit', SYSV),
  },
  examples: [
    [
      'ipckit shm create 0x1234 --size 64K --mode 0640',
      'A System V segment that the group may read',
    ],
    ['ipckit shm create /cache --size 1.5GiB', 'A POSIX segment'],
  ],
  run(invocation) {
    const request = baseRequest('shm', invocation);
    const { size, huge: hugePages, noReserve } = invocation.options;
    if (size === undefined) throw usageError('--size is required, as in --size 64K');
    if (request.target?.family !== 'posix') {
      if (size === 0) throw usageError('--size: a System V segment has at least 1 byte');
    } else if (typeof size === 'bigint') {
      throw usageError(`--size: a POSIX segment has at most ${Number.MAX_SAFE_INTEGER} bytes`);
    }
    return createAndPrint({ ...request, size, hugePages, noReserve });
  },
});
