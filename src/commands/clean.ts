import { Exit, rephrasing, usageError } from '../base/errors';
import { isTerminal, notice, STDERR, STDIN } from '../base/stdio';
import { Cleaner } from '../cleanup/cleaner';
import { TourCleaner } from '../cleanup/every-container';
import { planAndRemove } from '../cleanup/plan-and-remove';
import { leftBy } from '../cleanup/job-leaks';
import { JUNIT_OPTIONS, openJunit } from '../cleanup/junit';
import { USUAL_IDLE, type Policy } from '../cleanup/policy';
import { isLeak } from '../cleanup/report';
import { review } from '../cleanup/review';
import { requireSamePlace } from '../cleanup/snapshot';
import { parseSnapshot } from '../cleanup/snapshot-file';
import { ALL_NAMESPACES, reportMissing, tourFor } from '../cli/all-namespaces';
import { defineCommand, exits, flag, value, type Values } from '../cli/declaration';
import {
  FILTER_OPTIONS,
  KEEP_LIST_NOTE,
  keepPatterns,
  KIND_ARGUMENT,
  noteHugeFiles,
} from '../cli/filter-options';
import { select, type Selection } from '../cli/selection';
import { durationOption, jsonFlag } from '../cli/shared-options';
import { callerUid } from '../host/accounts';
import { ipckitLine } from '../host/ipc-folders';
import { requireNativeCode } from '../host/native-code';
import { readUserFile } from '../input/text-file';
import { Inspector } from '../processes/inspector';

const OPTIONS = {
  yes: flag('-y, --yes', 'remove without asking'),
  dryRun: flag('-n, --dry-run', 'show what would be removed, and remove nothing'),
  review: flag(
    '--review',
    'go through the unknown objects with their evidence, and ask: remove, skip or always keep',
  ),
  verbose: flag(
    '-v, --verbose',
    'on a terminal, list every object with its reason, also those that are kept',
  ),
  check: flag('--check', 'exit 5 if there was anything to remove'),
  ...ALL_NAMESPACES,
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
    'also remove every unknown object, unseen; this can harm a running program, so prefer --review',
  ),
  since: value(
    '--since <FILE>',
    'remove what is new since this snapshot and is not needed, whatever its age or contents; - is stdin',
    (path) => path,
    { complete: 'file' },
  ),
  ...JUNIT_OPTIONS,
  json: jsonFlag('an array of ref, state, reason, action, program, rule and possibleUsers'),
};

function policyOf(options: Values<typeof OPTIONS>): Policy {
  const isSince = options.since !== undefined;
  return {
    uid: options.allUsers || options.owner.length > 0 ? undefined : callerUid(),
    leastIdle: options.olderThan ?? (isSince ? 0 : USUAL_IDLE),
    includeNonempty: options.includeNonempty || isSince,
    includeUnknown: options.includeUnknown || options.review || (isSince && 'unneeded'),
  };
}

/** The --since of `trace` takes a duration, so people try one here too. */
function readSnapshot(path: string): string {
  const hint = /^(\d+[a-z]+)+$/i.test(path)
    ? "; --since takes a file from 'ipckit snapshot', and --older-than takes a duration"
    : '';
  return rephrasing(
    (why) => why + hint,
    () => readUserFile(path, `the snapshot '${path}'`).text,
  );
}

/** The objects to judge in each place, and what judges them. */
function candidates(selection: Selection, kinds: string[], options: Values<typeof OPTIONS>) {
  const tour = tourFor(options);
  const rules = { ignoredProcesses: options.ignoreProcess };
  const { since } = options;
  if (since === undefined)
    return selection.listEach(tour).visit(({ objects, everything }) => {
      noteHugeFiles(kinds, options);
      return { objects, inspector: new Inspector(objects, { ...rules, everything }) };
    });
  noteHugeFiles(kinds, options);
  const snapshot = parseSnapshot(readSnapshot(since));
  requireSamePlace(snapshot);
  return tour.visit(() => leftBy({ snapshot, list: () => selection.list(), rules }));
}

export default defineCommand({
  name: 'clean',
  summary: 'Remove leaked objects, and spare live ones',
  description: [
    'It removes an object if it is orphaned, is yours, has been idle for 10 minutes and holds no messages. No option makes it remove one that is in use. It shows what would go, and asks first. Without a terminal, give --yes or --dry-run.',
    "An object is in use if a live process holds it, waits on it, used it last or names it, or if a known program keeps it on purpose. It is unknown if a live process could still need it, and otherwise orphaned. 'ipckit stat REF' shows the evidence, and the rule that decided.",
    "Unknown objects stay. --review shows them, grouped by owner and by what holds them back, and lets you decide; it leaves orphaned ones alone. While 'ipckit record' runs, fewer objects are unknown, because root can see who made and used each one.",
    'A cache that only short-lived processes share looks like a leak, and so does a file that someone parked in /dev/shm: protect those with --exclude or the keep list.',
    KEEP_LIST_NOTE,
    "Each object is checked again just before it is removed. The kernel cannot check and remove in one step, so a process that starts to use a long-idle object in that instant can still lose it. Apache's semaphores must look leaked twice, 2.5 seconds apart.",
  ],
  args: [KIND_ARGUMENT],
  options: OPTIONS,
  exclusive: [
    ['owner', 'allUsers'],
    ['review', 'yes'],
    ['review', 'dryRun'],
    ['review', 'includeUnknown'],
    ['review', 'since', 'allNamespaces'],
  ],
  readsStdin: ({ options }) => options.since === '-' || !(options.yes || options.dryRun),
  examples: [
    ['ipckit clean --all-users --dry-run', 'See what has leaked on this host'],
    ['ipckit clean -A --all-users --dry-run', 'See what has leaked in every container too'],
    ['ipckit clean --all-users --review', 'Decide about the objects that may still be needed'],
    [
      'ipckit clean sem --owner www-data --yes',
      'Remove the semaphores that a web server left behind when it crashed',
    ],
    [
      'ipckit clean --since before.json --yes --check',
      'Remove what a job leaked, and fail if it did',
    ],
  ],
  check: ({ args, options }) => select(args, options, () => ({ keep: keepPatterns(options) })),
  exits: exits('checkFailed', 'denied'),
  async run({ args, options }, selection) {
    if (!options.dryRun && !options.yes && !(isTerminal(STDIN) && isTerminal(STDERR))) {
      throw usageError(
        options.review
          ? '--review needs a terminal to ask on; use --dry-run to see the objects and the reasons'
          : 'there is no terminal to ask on: give --yes to remove, or --dry-run to see the plan',
      );
    }
    // Without libc the evidence is poor and nothing could be removed.
    requireNativeCode();
    const listed = candidates(selection, args, options);
    const tour = listed.visit(({ objects: all, inspector }) => ({
      objects: all.filter((object) => inspector.isOfProgram(object, options.program)),
      inspector,
      cleaner: new Cleaner(inspector, policyOf(options)),
    }));
    const objects = tour.values.flatMap((each) => each.objects);
    const hasListed = listed.values.some((each) => each.objects.length > 0);
    if (options.program.length > 0 && objects.length === 0 && hasListed)
      notice(`--program matched no object; '${ipckitLine('ls -o ref,program')}' shows the names`);
    const writeJunit = openJunit(options.junit);
    const gap = () => reportMissing(tour, ({ inspector }) => inspector.gap());
    const only = tour.isAll ? undefined : tour.values[0];
    const { outcomes, status } = await (only && options.review
      ? review(only.cleaner, only.inspector, objects, options.json, gap)
      : planAndRemove(only?.cleaner ?? new TourCleaner(tour), objects, options, gap));
    writeJunit(outcomes);
    return status || (options.check && outcomes.some(isLeak) ? Exit.checkFailed : Exit.ok);
  },
});
