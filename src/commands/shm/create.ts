import { usageError } from '../../base/errors';
import { quote } from '../../base/text';
import { baseRequest, CREATE_MANUAL, CREATE_OPTIONS, createAndPrint } from '../../cli/creation';
import { defineCommand, flag, value } from '../../cli/declaration';
import { SYSV } from '../../cli/shared-options';
import { parseSize, sizeUpTo } from '../../input/units';
import type { Request } from '../../ipc/create-request';

function parseHugePageSize(text: string): number {
  if (text === '') return 0;
  const size = sizeUpTo(2 ** 40, 1)(text);
  if (size > 4096 && Number.isInteger(Math.log2(size))) return size;
  throw usageError(`${quote(text)} is not a huge page size such as 2M or 1G`);
}

const OPTIONS = {
  size: value('--size <SIZE>', 'its size, such as 4096 or 1.5GiB (required)', parseSize),
  ...CREATE_OPTIONS,
  huge: value(
    '--huge[=SIZE]',
    'use huge pages, of the default size or of SIZE, such as 2M or 1G',
    parseHugePageSize,
    { ...SYSV, complete: ['2M', '1G'] },
  ),
  noReserve: flag(
    '--no-reserve',
    'do not reserve memory for it, so that it can be larger than vm.overcommit_memory allows',
    SYSV,
  ),
};

export default defineCommand({
  name: 'shm create',
  summary: 'Create a shared memory segment and print its ref',
  usage: ['[options] --size <SIZE> [KEY|/NAME]'],
  description: [
    'A new segment is full of zeros, and takes memory only as it is written. If a POSIX segment is larger than the free space in /dev/shm, it is created with a warning.',
  ],
  ...CREATE_MANUAL,
  options: OPTIONS,
  examples: [
    [
      'ipckit shm create 0x1234 --size 64K --mode 0640',
      'Create a System V segment that the group may read',
    ],
    ['ipckit shm create /cache --size 1.5GiB', 'Create a POSIX segment'],
  ],
  check(invocation): Request {
    const request = baseRequest('shm', invocation);
    const { size, huge: hugePages, noReserve } = invocation.options;
    if (size === undefined) throw usageError('--size is required, as in --size 64K');
    if (request.target?.family !== 'posix') {
      if (size === 0) throw usageError('--size: a System V segment has at least 1 byte');
    } else if (typeof size === 'bigint') {
      throw usageError(`--size: a POSIX segment has at most ${Number.MAX_SAFE_INTEGER} bytes`);
    }
    return { ...request, size, hugePages, noReserve };
  },
  run: (_, request) => createAndPrint(request),
});
