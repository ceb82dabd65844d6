import { usageError } from '../../base/errors';
import { checkSignals, holdSignals } from '../../base/signals';
import { notice } from '../../base/stdio';
import { defineCommand, exits, WRAPPER_EXITS } from '../../cli/declaration';
import { checkOperations } from '../../cli/sem-op';
import { objectArgument, WAIT_CHOICE, WAIT_OPTIONS } from '../../cli/shared-options';
import { resolve } from '../../ipc/lookup';
import { refOf } from '../../ipc/refs';
import { openNamed, operate, singleOperation } from '../../ipc/sem/semaphore';
import { UserCommand } from '../../job/user-command';
import { HELD_SLOTS } from '../../processes/ipckit-process';

export default defineCommand({
  name: 'sem run',
  summary: 'Hold a semaphore for as long as a command runs',
  usage: ['[options] <SEMAPHORE> [OP...] -- <CMD...>'],
  description: [
    'It is like flock(1), but a semaphore can let several commands run at once. CMD gets the descriptors, environment and signal state that it would have had without ipckit. For a System V set, the variable IPCKIT_HELD is added: it has the ref of the set, so that clean can see that a slot is held.',
    'With a System V set, ipckit is replaced by CMD, and the kernel undoes OP when CMD ends, even by SIGKILL. It also does so early if CMD itself enters another IPC namespace, as unshare --ipc does. A POSIX semaphore has no undo, so ipckit waits for CMD, passes signals on and posts afterwards. If ipckit is killed with SIGKILL then, the slot is lost.',
  ],
  args: [
    objectArgument('sem'),
    { name: '[OP...]', help: 'as for sem op (default -1, the only one for POSIX)' },
  ],
  options: WAIT_OPTIONS,
  exclusive: [WAIT_CHOICE],
  wraps: true,
  examples: [
    ['ipckit sem run 0x10c4 -- ./backup.sh', 'Wait for a free slot, then run the backup'],
    [
      'ipckit sem run 0x10c4 -2 --timeout 5m -- make -j2',
      'Take two slots, or give up after five minutes',
    ],
  ],
  exits: { ...exits('wouldBlock', 'notFound', 'denied'), ...WRAPPER_EXITS },
  async run({ args: [name = '', ...words], options, wrapped }) {
    const { target, operations } = checkOperations(name, words.length > 0 ? words : ['-1']);
    if (target.family === 'sysv') {
      if (operations.every(({ delta }) => delta > 0) && !words.join().includes('+'))
        notice(
          'a positive number adds to the semaphore, so this takes no lock; write -1 to take a slot, or +1 if you mean to add',
        );
      const command = new UserCommand(wrapped);
      const set = resolve(target);
      await operate(
        set,
        operations.map((each) => ({ ...each, undo: true })),
        options,
      );
      // The kernel remembers only the last process, so this is how clean sees the other slots.
      command.addToVariable(HELD_SLOTS, refOf(set));
      return command.exec();
    }

    const { delta, nowait } = singleOperation(operations);
    if (delta > 0) throw usageError('with a POSIX semaphore, only -1 can be held');
    const command = new UserCommand(wrapped);
    const semaphore = openNamed(target);
    holdSignals(command.ignored);
    await semaphore.take(nowait ? { nowait } : options);
    try {
      await checkSignals();
      return (await command.supervise()).status;
    } finally {
      semaphore.post();
    }
  },
});
