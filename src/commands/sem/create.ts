import { usageError } from '../../base/errors';
import { INT_MAX } from '../../base/numbers';
import { baseRequest, CREATE_MANUAL, CREATE_OPTIONS, createAndPrint } from '../../cli/creation';
import { defineCommand, value } from '../../cli/declaration';
import { SEMVMX } from '../../host/kernel-limits';
import { parseValues } from '../../input/sem-operations';
import { integerFrom } from '../../input/units';
import type { Request } from '../../ipc/create-request';

const OPTIONS = {
  ...CREATE_OPTIONS,
  count: value(
    '--count <N>',
    'the number of semaphores in the set (default: as many as --value lists); a POSIX semaphore is always a single one',
    integerFrom(1, 65536),
  ),
  value: value(
    '--value <V[,V...]>',
    'one starting value for all, or one for each (default 0)',
    (text) => text.split(','),
  ),
};

export default defineCommand({
  name: 'sem create',
  summary: 'Create a semaphore or a set of them, and print its ref',
  description: [
    'If several processes race to create the same one with --exist-ok, only one of them sets its starting values, and no operation is lost.',
  ],
  ...CREATE_MANUAL,
  options: OPTIONS,
  examples: [
    [
      'ipckit sem create 0x10c4 --value 1 --exist-ok',
      'Create a lock, unless another script has done so',
    ],
    ['ipckit sem create --count 3 --value 4,0,1', 'Create a private set of three'],
  ],
  check(invocation): Request {
    const request = baseRequest('sem', invocation);
    const { value: words = ['0'], count = words.length } = invocation.options;
    const isPosix = request.target?.family === 'posix';
    if (isPosix && count > 1)
      throw usageError(
        'a POSIX semaphore is a single one: --count and a list of values apply to System V only',
      );
    return {
      ...request,
      values: parseValues(words, count, isPosix ? INT_MAX : SEMVMX),
    };
  },
  run: (_, request) => createAndPrint(request),
});
