import { usageError } from '../base/errors';
import { INT_MAX } from '../base/numbers';
import { warnIfNoRoom } from '../cli/creation';
import { defineCommand, exits, flag, value } from '../cli/declaration';
import { parseRef, withKinds } from '../cli/ref-arguments';
import { REFS_ARGUMENT } from '../cli/shared-options';
import { parseGroup, parseUser } from '../host/accounts';
import { parseMode, sizeUpTo } from '../input/units';
import { changeObject } from '../ipc/change';
import { resolve } from '../ipc/lookup';
import { forEachTarget } from '../output/failures';

const SYSV_QUEUE = { only: { family: 'sysv', kind: 'msg' } } as const;
const SYSV_SEGMENT = { only: { family: 'sysv', kind: 'shm' } } as const;
const POSIX_SEGMENT = { only: { family: 'posix', kind: 'shm' } } as const;

const OPTIONS = {
  mode: value('--mode <MODE>', 'permissions in octal', parseMode),
  owner: value('--owner <USER>', 'the new owner, by name or uid', parseUser, {
    complete: 'user',
  }),
  group: value('--group <GROUP>', 'the new group, by name or gid', parseGroup, {
    complete: 'group',
  }),
  maxBytes: value(
    '--max-bytes <SIZE>',
    'the most bytes that the queue can hold',
    sizeUpTo(INT_MAX),
    SYSV_QUEUE,
  ),
  lock: flag('--lock', 'keep its pages out of swap', SYSV_SEGMENT),
  unlock: flag('--unlock', 'let its pages be swapped', SYSV_SEGMENT),
  size: value('--size <SIZE>', 'the new size', sizeUpTo(), POSIX_SEGMENT),
  force: flag('--force', 'allow --size to shrink it, which loses data', POSIX_SEGMENT),
};

export default defineCommand({
  name: 'set',
  summary: 'Change the mode, owner or size of objects',
  description: [],
  args: [REFS_ARGUMENT],
  options: OPTIONS,
  exclusive: [['lock', 'unlock']],
  examples: [
    [
      'ipckit set msg:0x1235 sem:/lock --group www-data --mode 0660',
      'Share two objects with a group',
    ],
    ['ipckit set shm:/cache --size 2G', 'Grow a POSIX segment'],
  ],
  exits: exits('notFound', 'denied'),
  check({ args, options, restrictTo }) {
    const targets = withKinds(args).map(parseRef);
    targets.forEach(restrictTo);
    const { mode, owner: uid, group: gid, maxBytes, size } = options;
    const locked = options.lock || options.unlock ? options.lock : undefined;
    if ((mode ?? uid ?? gid ?? maxBytes ?? size ?? locked) === undefined) {
      throw usageError(
        'nothing to change: give --mode, --owner, --group, --max-bytes, --lock, --unlock or --size',
      );
    }
    const settings = { mode, uid, gid, maxBytes, size, locked, mayShrink: options.force };
    return { targets, settings };
  },
  run(_, { targets, settings }) {
    return forEachTarget(targets, (target) => {
      const address = resolve(target);
      changeObject(address, settings);
      if (settings.size !== undefined) warnIfNoRoom(address);
    });
  },
});
