import { readSync } from 'node:fs';
import { Exit, usageError } from '../base/errors';
import { whenReady } from '../base/files';
import type { IpcObject } from '../base/objects';
import { isTerminal, notice, STDERR, STDIN, STDOUT, writeStderr } from '../base/stdio';
import { Cleaner, type Outcome } from '../cleanup/cleaner';
import { leftBy } from '../cleanup/job-leaks';
import type { Policy } from '../cleanup/policy';
import {
  describeAmount,
  isLeak,
  printJsonReport,
  printTableReport,
  summarise,
} from '../cleanup/report';
import { requireSamePlace } from '../cleanup/snapshot';
import { parseSnapshot } from '../cleanup/snapshot-file';
import { defineCommand, exits, flag, value, type Values } from '../cli/declaration';
import {
  FILTER_OPTIONS,
  KEEP_LIST_NOTE,
  keepPatterns,
  KIND_ARGUMENT,
  select,
} from '../cli/filter-options';
import { durationOption, jsonFlag, reportGap } from '../cli/shared-options';
import { callerUid } from '../host/accounts';
import { requireNativeCode } from '../host/native-code';
import { readTextFile } from '../input/text-file';
import { Inspector } from '../usage/inspector';

const USUAL_IDLE = 10 * 60 * 1000;

const OPTIONS = {
  yes: flag('-y, --yes', 'do not ask'),
  dryRun: flag('--dry-run', 'show the plan, and remove nothing'),
  check: flag('--check', 'exit 5 if there was anything to remove'),
  ...FILTER_OPTIONS,
  allUsers: flag('--all-users', "take anyone's objects, not only yours"),
  olderThan: value(
    '--older-than <DURATION>',
    'how long an object must have been idle (default 10m)',
    durationOption,
  ),
  includeNonempty: flag('--include-nonempty', 'also take queues that hold messages'),
  includeUnknown: flag('--include-unknown', 'also take objects whose state is unknown'),
  since: value(
    '--since <FILE>',
    'take what is new since this snapshot and not in use, whatever its age or contents; - is stdin',
    (path) => path,
    { complete: 'file' },
  ),
  json: jsonFlag('an array of ref, state, reason and action'),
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

function confirm(question: string): boolean {
  writeStderr(`${question} [y/N] `);
  const answer = Buffer.alloc(4096);
  const length = whenReady(() => readSync(STDIN, answer));
  if (length === 0) writeStderr('\n');
  return /^y(es)?$/i.test(answer.toString('utf8', 0, length).trim());
}

interface Result {
  outcomes: Outcome[];
  /** Those that the user has not seen yet. */
  news: Outcome[];
  declined?: boolean;
}

async function decideAndAct(
  cleaner: Cleaner,
  objects: IpcObject[],
  options: Values<typeof OPTIONS>,
): Promise<Result> {
  if (options.yes && !options.dryRun) {
    const outcomes = cleaner.removeLeaks(objects);
    return { outcomes, news: outcomes };
  }
  const plan = cleaner.planAll(objects);
  const leaks = plan.filter(isLeak);
  if (options.dryRun || leaks.length === 0) return { outcomes: plan, news: plan };

  await printTableReport(plan, options.json || !isTerminal(STDOUT) ? STDERR : STDOUT);
  if (!confirm(`Remove ${describeAmount(leaks)}?`))
    return { outcomes: plan, news: [], declined: true };
  const handled = cleaner.removeLeaks(leaks.map(({ object }) => object));
  if (handled.length < leaks.length)
    notice(`someone else removed ${leaks.length - handled.length} of them first`);
  return {
    outcomes: [...plan.filter((outcome) => !isLeak(outcome)), ...handled],
    news: handled.filter(({ action }) => action !== 'removed'),
  };
}

export default defineCommand({
  name: 'clean',
  summary: 'Remove leaked objects, and spare live ones',
  description: [
    'It takes what is orphaned, yours, idle for 10 minutes and holds no messages. Nothing makes it take what is in use. It shows the plan with a reason for each object and asks; off a terminal, give --yes or --dry-run.',
    'An object is in use if a live process holds it, waits on it, used it last, or has its name or key in its command line or environment. So is one that was made together with such an object, or that a known program keeps on purpose. It is unknown if a live process could still need it, because that process may access it, can know of it and has code that makes such calls. Otherwise it is orphaned.',
    'A cache that only short-lived processes share looks like a leak, and so does a file that someone parked in /dev/shm: protect those with --exclude.',
    KEEP_LIST_NOTE,
    "Each object is checked again just before it is removed. The kernel cannot check and remove in one step, so a process that starts to use a long-idle object in that instant can still lose it. Apache's semaphores must look leaked twice, 2.5 seconds apart.",
  ],
  args: [KIND_ARGUMENT],
  options: OPTIONS,
  exclusive: [['owner', 'allUsers']],
  examples: [
    ['ipckit clean --all-users --dry-run', 'What has leaked on this host, and why the rest stays'],
    ['ipckit clean sem --owner www-data --yes', "Take the locks of a web server's earlier lives"],
    [
      'ipckit clean --since before.json --yes --check',
      'Remove what a job leaked, and fail if it did',
    ],
  ],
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
    const cleaner = new Cleaner(inspector, policyOf(options));
    const { outcomes, news, declined } = await decideAndAct(cleaner, objects, options);

    await (options.json ? printJsonReport(outcomes) : printTableReport(news));
    reportGap(inspector);
    if (declined) notice('nothing was removed');
    const status = declined ? Exit.ok : summarise(outcomes);
    return status || (options.check && outcomes.some(isLeak) ? Exit.checkFailed : Exit.ok);
  },
});
