import { captureOf } from '../base/capture';
import { Exit, usageError } from '../base/errors';
import { KINDS } from '../base/objects';
import { STDOUT } from '../base/stdio';
import { ALL_NAMESPACES, refuseWithNs } from '../cli/all-namespaces';
import { defineCommand, exits, flag, value } from '../cli/declaration';
import { FILTER_OPTIONS, KIND_ARGUMENT } from '../cli/filter-options';
import { durationOption, jsonFlag } from '../cli/shared-options';
import { oneOf } from '../input/units';
import { jsonLine, jsonLineWithPlace, textLine, textLineWithOrigin } from '../trace/lines';
import { printPastEvents } from '../trace/past-events';
import { trace } from '../trace/session';

export default defineCommand({
  name: 'trace',
  summary: 'Show who makes and removes objects, as it happens',
  description: [
    'It prints a line for each creation and removal in this IPC namespace and its /dev/shm, failed ones too, with the process that did it. Opening an object that exists is not shown. A top-level folder of /dev/shm appears as shm:/NAME/.',
    'It says on stderr when it is listening, and runs until a signal comes or --duration is over. It then sums up there, by command, what was made and is still there, and how many events were lost if it could not keep up.',
    "With --since it prints the past events that 'ipckit record' has kept, each with its unit and parents, and ends.",
    'It needs root, and Linux 5.11 or later with BPF and BTF. It never makes a process wait, and leaves nothing behind even if it is killed.',
  ],
  args: [KIND_ARGUMENT],
  options: {
    ...ALL_NAMESPACES,
    match: FILTER_OPTIONS.match,
    failed: flag('--failed', 'only calls that failed'),
    since: value(
      '--since <DURATION>',
      'print what the record holds of this much of the past, and end',
      durationOption,
    ),
    duration: value('--duration <DURATION>', 'stop after this long', durationOption),
    json: jsonFlag(
      'a line for each event, with time, event, ref, key, error, pid, uid, command, parents and more',
    ),
  },
  exclusive: [['since', 'duration']],
  examples: [
    ['ipckit trace', 'Find out which program keeps making objects'],
    ['ipckit trace shm --failed', 'See why a program cannot make its segment'],
    ['ipckit trace --since 8h --match /cache', 'Find out who removed a segment last night'],
    ['ipckit --ns 4242 trace', "Watch a container's objects"],
  ],
  holdsSignals: true,
  exits: { ...exits('denied'), '128+N': 'it summed up, and was ended by signal N' },
  check: ({ args }) => args.map(oneOf(KINDS)),
  async run({ options }, kinds) {
    const { allNamespaces, match, since } = options;
    const selection = {
      kinds,
      match,
      onlyFailed: options.failed,
      allNamespaces,
    };
    const asJson = allNamespaces ? jsonLineWithPlace : jsonLine;
    refuseWithNs(options.allNamespaces);
    if (since !== undefined) {
      printPastEvents(options.json ? asJson : textLineWithOrigin, selection, since);
      return Exit.ok;
    }
    if (options.duration === undefined && captureOf(STDOUT))
      throw usageError('without --duration, trace would never give a reply');
    await trace(options.json ? asJson : textLine, selection, options.duration);
    return Exit.ok;
  },
});
