import { notice } from '../base/stdio';
import { removeAll } from '../cleanup/forced-removal';
import { defineCommand, exits, flag } from '../cli/declaration';
import { parseRef, withKinds } from '../cli/ref-arguments';
import { REFS_ARGUMENT } from '../cli/shared-options';
import { requireNativeCode } from '../host/native-code';
import { readRefList } from '../input/ref-list';
import { printLines } from '../output/formats';

export default defineCommand({
  name: 'rm',
  summary: 'Remove objects, whether or not they are in use',
  description: [
    "It names the processes that hold an object or wait on it, and removes it all the same. A System V segment that is attached is only marked, and goes when the last process detaches. To remove only what has leaked, use 'ipckit clean'.",
    'With - in place of a ref, refs are read from stdin, one to a line. The whole list is checked before anything is removed.',
  ],
  args: [REFS_ARGUMENT],
  options: {
    force: flag('-f, --force', 'do not fail if an object does not exist'),
    dryRun: flag('-n, --dry-run', 'print what would happen, and remove nothing'),
    verbose: flag('-v, --verbose', 'print each object that was removed'),
  },
  readsStdin: ({ args }) => args.includes('-'),
  examples: [
    ['ipckit rm shm:0x1234 sem:/lock', 'Remove two objects'],
    ['ipckit rm shm 5 6', 'Remove two segments by their ids'],
    ["ipckit ls --match '/test-*' -q | ipckit rm - --dry-run", 'See what a list would remove'],
  ],
  exits: exits('notFound', 'denied'),
  check: ({ args }) =>
    withKinds(args)
      .map((arg) => (arg.text === '-' ? arg : parseRef(arg)))
      .flatMap((each) =>
        'text' in each ? readRefList((text) => parseRef({ text, kind: each.kind })) : each,
      ),
  run({ options }, targets) {
    if (targets.some(({ family, kind }) => family === 'sysv' || kind === 'msg'))
      requireNativeCode();
    const { lines, notes, status } = removeAll(targets, options);
    if (options.dryRun || options.verbose) printLines(lines);
    for (const note of notes) notice(note);
    return status;
  },
});
