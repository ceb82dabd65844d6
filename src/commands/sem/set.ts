import { Exit } from '../../base/errors';
import { defineCommand, exits } from '../../cli/declaration';
import { objectArgument, parseSysvTarget } from '../../cli/shared-options';
import { SEMVMX } from '../../host/kernel-limits';
import { parseAssignments, parseValues } from '../../input/sem-operations';
import { resolve } from '../../ipc/lookup';
import { assignEvery, assignSome, setSize } from '../../ipc/sem/semaphore';

export default defineCommand({
  name: 'sem set',
  summary: 'Set the values of a System V set',
  description: [
    'Plain values are set all at once, and NUM=VALUE pairs one after another. Setting a semaphore cancels every undo on it, so a sem run that is in progress will not give its slot back.',
  ],
  args: [
    { ...objectArgument('sem'), help: 'an id, 0xKEY, key:N or ftok:PATH:PROJ' },
    {
      name: '<VALUE...>',
      help: 'one value for all, one for each, or NUM=VALUE pairs; NUM may be a range such as 0-23',
    },
  ],
  options: {},
  examples: [
    ['ipckit sem set 0x10c4 1', 'Set every semaphore to 1'],
    ['ipckit sem set 0x10c4 0=4 2=0', 'Set two of them, and leave the rest'],
    ['ipckit sem set 0x10c4 0-23=2', 'Set the first 24 to 2'],
  ],
  exits: exits('notFound', 'denied'),
  check({ args: [name = '', ...rest] }) {
    const target = parseSysvTarget(
      name,
      'sem',
      'a POSIX semaphore can only be waited on and posted',
    );
    const words = rest.flatMap((word) => word.split(','));
    const pairs = words.some((word) => word.includes('=')) ? parseAssignments(words) : undefined;
    // Bad values are bad usage even if the set does not exist.
    if (!pairs) parseValues(words, words.length, SEMVMX);
    return { target, words, pairs };
  },
  run(_, { target, words, pairs }) {
    const set = resolve(target);
    if (pairs) assignSome(set, pairs);
    else assignEvery(set, parseValues(words, setSize(set), SEMVMX));
    return Exit.ok;
  },
});
