import { Exit } from '../base/errors';
import { notice } from '../base/stdio';
import { takeSnapshot } from '../cleanup/snapshot';
import { formatSnapshot } from '../cleanup/snapshot-file';
import { defineCommand, exits } from '../cli/declaration';
import { print } from '../output/printer';

export default defineCommand({
  name: 'snapshot',
  summary: 'Print what exists now, for clean --since',
  description: [
    'The output is versioned JSON. It is good for this boot, IPC namespace and /dev/shm only, and is refused anywhere else.',
  ],
  options: {},
  examples: [
    [
      'ipckit snapshot > before.json',
      "Before a job; after it, run 'ipckit clean --since before.json'",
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
