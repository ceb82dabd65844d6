import { Exit, usageError } from '../base/errors';
import { ALL_NAMESPACES, refuseWithNs } from '../cli/all-namespaces';
import { defineCommand, exits, flag } from '../cli/declaration';
import { jsonFlag } from '../cli/shared-options';
import { toJson } from '../output/json';
import { print } from '../output/printer';
import { readStatus, statusLines } from '../record-reader/status';
import { record } from '../record-writer/recorder';

export default defineCommand({
  name: 'record',
  summary: 'Remember who makes and uses each object',
  description: [
    'It runs in the foreground until a signal comes, and is meant for a service manager: the packages have ipckit-record.service. It says on stderr when it is listening.',
    "While it runs, root's ls and stat show who made each new object, clean and doctor decide from who made and used it, and trace --since shows past events. An object is judged from the record only if its whole life was seen and no event was lost.",
    'It keeps its files in /run/ipckit, which only root can read. It needs root, and the same of the kernel as trace.',
  ],
  options: {
    ...ALL_NAMESPACES,
    status: flag('--status', 'say since when it has run, what it covers and what it has lost'),
    json: jsonFlag('the status as one object'),
  },
  exclusive: [['status', 'allNamespaces']],
  examples: [
    ['ipckit record', 'Record until stopped'],
    ['ipckit record -A', 'Cover every container too'],
    ['ipckit record --status', 'See whether a recorder runs, and has lost anything'],
  ],
  holdsSignals: true,
  exits: {
    ...exits('denied'),
    [Exit.notFound]: 'with --status, no recorder is running',
    [Exit.exists]: 'a recorder is already running',
    '128+N': 'it was ended by signal N',
  },
  run({ options, inBatch }) {
    if (!options.status) {
      if (options.json) throw usageError('--json is for --status');
      if (inBatch) throw usageError('in a batch, record needs --status, or it would never end');
      refuseWithNs(options.allNamespaces);
      return record(options.allNamespaces);
    }
    const status = readStatus();
    print(`${options.json ? toJson(status) : statusLines(status).join('\n')}\n`);
    return Exit.ok;
  },
});
