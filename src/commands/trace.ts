import { captureOf } from '../base/capture';
import { Exit, usageError } from '../base/errors';
import { STDOUT } from '../base/stdio';
import { defineCommand, exits, value } from '../cli/declaration';
import { durationOption, jsonFlag } from '../cli/shared-options';
import { jsonLine, textLine } from '../trace/lines';
import { trace } from '../trace/session';

export default defineCommand({
  name: 'trace',
  summary: 'Show who makes and removes objects, as it happens',
  description: [
    'It prints a line for each creation and removal in this IPC namespace and its /dev/shm, failed ones too, with the process that did it. Opening an object that exists is not shown. A top-level folder of /dev/shm appears as shm:/NAME/.',
    'It says on stderr when it is listening, and runs until a signal comes or --duration is over. It then sums up there, by command, what was made and is still there, and how many events were lost if it could not keep up.',
    'It needs root, and Linux 5.11 or later with BPF and BTF. It never makes a process wait, and leaves nothing behind even if it is killed. It does not see the System V calls of 32-bit programs.',
  ],
  options: {
    duration: value('--duration <DURATION>', 'stop after this long', durationOption),
    json: jsonFlag(
      'a line for each event, with time, event, ref, key, error, pid, uid and command',
    ),
  },
  examples: [
    ['ipckit trace', 'Find out which program keeps making objects'],
    ['ipckit trace --duration 8h --json > ipc.jsonl', 'Keep a log overnight'],
    ['ipckit --ns 4242 trace', "Watch a container's objects"],
  ],
  holdsSignals: true,
  exits: { ...exits('denied'), '128+N': 'it summed up, and was ended by signal N' },
  async run({ options }) {
    if (options.duration === undefined && captureOf(STDOUT))
      throw usageError('without --duration, trace would never give a reply');
    await trace(options.json ? jsonLine : textLine, options.duration);
    return Exit.ok;
  },
});
