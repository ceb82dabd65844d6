import { openSync } from 'node:fs';
import { Exit, usageError } from '../base/errors';
import { notice, STDERR, STDOUT } from '../base/stdio';
import { fsPath, plural, quote } from '../base/text';
import { Cleaner, type Outcome } from '../cleanup/cleaner';
import { leftBy } from '../cleanup/job-leaks';
import { isLeak, printJsonReport, printTableReport, summarise } from '../cleanup/report';
import { takeSnapshot } from '../cleanup/snapshot';
import type { Snapshot } from '../cleanup/snapshot-file';
import { defineCommand, exits, flag, value, WRAPPER_EXITS, type Values } from '../cli/declaration';
import { EXCLUDE_OPTIONS, keepPatterns } from '../cli/filter-options';
import { callerUid } from '../host/accounts';
import { requireNativeCode } from '../host/native-code';
import { reasonOf } from '../host/system-errors';
import { Filter } from '../input/filter';
import { listObjects } from '../ipc/listing';
import { isolate } from '../job/isolate';
import { UserCommand } from '../job/user-command';
import { report } from '../output/failures';

const OPTIONS = {
  isolate: flag('--isolate', 'give CMD an IPC namespace and a /dev/shm of its own'),
  keep: flag('--keep', 'report leaks, and do not remove them'),
  noFail: flag('--no-fail', 'do not exit 5 for leaks'),
  report: value('--report <FILE>', "write clean's JSON to this file; - is stdout", (path) => path, {
    complete: 'file',
  }),
  ...EXCLUDE_OPTIONS,
};

function openReport(path: string): number {
  if (path === '-') return STDOUT;
  try {
    return openSync(fsPath(path), 'w');
  } catch (error) {
    throw usageError(`--report: cannot write ${quote(path)}: ${reasonOf(error)}`);
  }
}

function collect(
  snapshot: Snapshot,
  filter: Filter,
  options: Values<typeof OPTIONS>,
  isCancelled: boolean,
): Outcome[] {
  function list() {
    const everything = listObjects().objects;
    return { everything, objects: everything.filter((object) => filter.passes(object)) };
  }
  const rules = { ignoredProcesses: options.ignoreProcess, isIsolated: options.isolate };
  const { objects, inspector } = leftBy({ snapshot, list, rules, isCancelled });
  const cleaner = new Cleaner(inspector, {
    // In a namespace of its own, everything is CMD's, whichever user it became.
    uid: options.isolate ? undefined : callerUid(),
    leastIdle: 0,
    includeNonempty: true,
    includeUnknown: 'unneeded',
  });
  if (objects.length > 0) for (const remark of filter.remarks()) notice(remark);
  return options.keep ? cleaner.planAll(objects) : cleaner.removeLeaks(objects);
}

async function conclude(
  outcomes: Outcome[],
  reportFd: number | undefined,
  noFail: boolean,
): Promise<number> {
  const leaks = outcomes.filter(isLeak).length;
  let status: number = Exit.ok;
  if (outcomes.length > 0) {
    notice(
      leaks > 0
        ? `the command leaked ${plural(leaks, 'object')}`
        : 'the command leaked nothing, but these objects are new',
    );
    await printTableReport(outcomes, STDERR);
    status = summarise(outcomes);
  }
  if (reportFd !== undefined) await printJsonReport(outcomes, reportFd);
  return leaks > 0 && !noFail ? Exit.checkFailed : status;
}

export default defineCommand({
  name: 'run',
  summary: 'Run a command, then report and remove what it leaked',
  usage: ['[options] -- <CMD...>'],
  description: [
    'It takes a snapshot, runs CMD, and does clean --since, also when the job is cancelled by a signal. CMD gets stdin, stdout, the terminal and the signals. Leaks are listed on stderr.',
    "Without --isolate, it cannot tell CMD's objects from those of a parallel job of the same user: it would report those, and remove any that are not in use at that moment. With --isolate jobs are told apart exactly, and the kernel frees everything even after SIGKILL. That needs root or user namespaces.",
  ],
  options: OPTIONS,
  wraps: true,
  examples: [
    ['ipckit run --isolate -- make test', 'Fail the build if the tests leak'],
    [
      'ipckit run --no-fail --report leaks.json -- ./job.sh',
      'Clean up after a job, and keep a record',
    ],
  ],
  exits: { ...exits('checkFailed', 'denied'), ...WRAPPER_EXITS },
  async run({ options, wrapped }) {
    requireNativeCode();
    const filter = new Filter({ exclude: options.exclude, keep: keepPatterns(options) });
    const command = new UserCommand(wrapped);
    // Before isolating, so that a path in /dev/shm is the caller's.
    const reportFd = options.report === undefined ? undefined : openReport(options.report);
    if (options.isolate) isolate(command.caller);
    const { snapshot, gaps } = takeSnapshot();
    gaps.forEach((gap) => notice(gap));

    const { status, signalled } = await command.supervise();
    let ours: number;
    try {
      ours = await conclude(
        collect(snapshot, filter, options, signalled),
        reportFd,
        options.noFail,
      );
    } catch (error) {
      ours = report(error);
    }
    return status || ours;
  },
});
