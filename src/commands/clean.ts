import { Exit, usageError } from '../base/errors';
import { isTerminal, notice, STDERR, STDIN } from '../base/stdio';
import { Cleaner } from '../cleanup/cleaner';
import { cleanUp } from '../cleanup/interactive';
import { leftBy } from '../cleanup/job-leaks';
import { JUNIT_OPTIONS, openJunit } from '../cleanup/junit';
import { USUAL_IDLE, type Policy } from '../cleanup/policy';
import { isLeak } from '../cleanup/report';
import { requireSamePlace } from '../cleanup/snapshot';
import { parseSnapshot } from '../cleanup/snapshot-file';
import { defineCommand, exits, flag, value, type Values } from '../cli/declaration';
import {
  FILTER_OPTIONS,
  KEEP_LIST_NOTE,
  keepPatterns,
  KIND_ARGUMENT,
  noteHugeFiles,
  select,
} from '../cli/filter-options';
import { durationOption, jsonFlag, reportGap } from '../cli/shared-options';
import { callerUid } from '../host/accounts';
import { ipckitLine } from '../host/ipc-folders';
import { requireNativeCode } from '../host/native-code';
import { readTextFile } from '../input/text-file';
import { Inspector } from '../processes/inspector';

const OPTIONS = {
  yes: flag('-y, --yes', 'remove without asking'),
  dryRun: flag('-n, --dry-run', 'show what would be removed, and remove nothing'),
  verbose: flag(
    '-v, --verbose',
    'on a terminal, list every object with its reason, also those that are kept',
  ),
  check: flag('--check', 'exit 5 if there was anything to remove'),
  ...FILTER_OPTIONS,
  allUsers: flag('--all-users', "remove anyone's objects, not only yours"),
  olderThan: value(
    '--older-than <DURATION>',
    'how long an object must have been idle (default 10m)',
    durationOption,
  ),
  includeNonempty: flag('--include-nonempty', 'also remove queues that hold messages'),
  includeUnknown: flag(
    '--include-unknown',
    'also remove objects whose state is unknown, which a live process may still need',
  ),
  since: value(
    '--since <FILE>',
    'remove what is new since this snapshot and is not needed, whatever its age or contents; - is stdin',
    (path) => path,
    { complete: 'file' },
  ),
  ...JUNIT_OPTIONS,
  json: jsonFlag('an array of ref, state, reason, action and program'),
};

function policyOf(options: Values<typeof OPTIONS>): Policy {
  const isSince = options.since !== undefined;
  return {
    uid: options.allUsers || options.owner.length > 0 ? undefined : callerUid(),
    leastIdle: options.olderThan ?? (isSince ? 0 : USUAL_IDLE),
    includeNonempty: options.includeNonempty || isSince,
    includeUnknown: options.includeUnknown || (isSince && 'unneeded'),
  };
}

function candidates(kinds: string[], options: Values<typeof OPTIONS>) {
  const selection = select(kinds, options, { keep: keepPatterns(options) });
  noteHugeFiles(kinds, options);
  const rules = { ignoredProcesses: options.ignoreProcess };
  if (options.since === undefined) {
    const { objects, everything } = selection.list();
    return { objects, inspector: new Inspector(objects, { ...rules, everything }) };
  }
  const snapshot = parseSnapshot(
    readTextFile(options.since, `the snapshot '${options.since}'`).text,
  );
  requireSamePlace(snapshot);
  return leftBy({ snapshot, list: () => selection.list(), rules });
}

export default defineCommand({
  name: 'clean',
  summary: 'Remove leaked objects, and spare live ones',
  description: [
    'It removes an object if it is orphaned, is yours, has been idle for 10 minutes and holds no messages. No option makes it remove one that is in use. It shows what would go, and asks first. Without a terminal, give --yes or --dry-run.',
    'An object is in use if a live process holds it, waits on it, used it last, or has its name or key in its command line or environment. So is one that was made together with such an object, or that a known program keeps on purpose. It is unknown if a live process could still need it, because that process may access it, can know of it and has code that makes such calls. Otherwise it is orphaned.',
    'A cache that only short-lived processes share looks like a leak, and so does a file that someone parked in /dev/shm: protect those with --exclude.',
    KEEP_LIST_NOTE,
    "Each object is checked again just before it is removed. The kernel cannot check and remove in one step, so a process that starts to use a long-idle object in that instant can still lose it. Apache's semaphores must look leaked twice, 2.5 seconds apart.",
  ],
  args: [KIND_ARGUMENT],
  options: OPTIONS,
  exclusive: [['owner', 'allUsers']],
  readsStdin: ({ options }) => options.since === '-' || !(options.yes || options.dryRun),
  examples: [
    ['ipckit clean --all-users --dry-run', 'See what has leaked on this host'],
    [
      'ipckit clean sem --owner www-data --yes',
      'Remove the semaphores that a web server left behind when it crashed',
    ],
    [
      'ipckit clean --since before.json --yes --check',
      'Remove what a job leaked, and fail if it did',
    ],
  ],
  check: ({ args, options }) => select(args, options),
  exits: exits('checkFailed', 'denied'),
  async run({ args, options }) {
    if (!options.dryRun && !options.yes && !(isTerminal(STDIN) && isTerminal(STDERR))) {
      throw usageError(
        'there is no terminal to ask on: give --yes to remove, or --dry-run to see the plan',
      );
    }
    // Without libc the evidence is poor and nothing could be removed.
    requireNativeCode();
    const { objects: listed, inspector } = candidates(args, options);
    const objects = listed.filter((object) => inspector.isOfProgram(object, options.program));
    if (options.program.length > 0 && objects.length === 0 && listed.length > 0)
      notice(`--program matched no object; '${ipckitLine('ls -o ref,program')}' shows the names`);
    const writeJunit = openJunit(options.junit);
    const cleaner = new Cleaner(inspector, policyOf(options));
    const { outcomes, status } = await cleanUp(cleaner, objects, options, () =>
      reportGap(inspector),
    );
    writeJunit(outcomes);
    return status || (options.check && outcomes.some(isLeak) ? Exit.checkFailed : Exit.ok);
  },
});
