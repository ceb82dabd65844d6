import { Exit } from '../base/errors';
import { notice } from '../base/stdio';
import { takeSnapshot } from '../cleanup/snapshot';
import { formatSnapshot } from '../cleanup/snapshot-file';
import { defineCommand, exits } from '../cli/declaration';
import { print } from '../output/printer';

export default defineCommand({
  name: 'snapshot',
  summary: 'Record which objects exist now, for clean --since',
  description: [
    'The output is versioned JSON. It is valid only until the next reboot, and only in this IPC namespace with this /dev/shm; clean refuses it anywhere else.',
  ],
  options: {},
  examples: [
    [
      'ipckit snapshot > before.json',
      "Run this before a job, and after it run 'ipckit clean --since before.json'",
    ],
  ],
  exits: exits(),
  run() {
    const { snapshot, gaps } = takeSnapshot();
    print(formatSnapshot(snapshot));
    gaps.forEach((gap) => notice(gap));
    return Exit.ok;
  },
});
