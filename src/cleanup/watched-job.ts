// Running a job, and dealing with what it leaves behind.
import type { Actor } from '../base/actor';
import { groupBy } from '../base/collections';
import { Exit } from '../base/errors';
import type { IpcObject } from '../base/objects';
import { notice } from '../base/stdio';
import { firstFew } from '../base/text';
import { callerUid } from '../host/accounts';
import type { Filter } from '../input/filter';
import { describeSkippedFolders, listObjects } from '../ipc/listing';
import { refOf } from '../ipc/refs';
import { isolate } from '../job/isolate';
import { JobTrace } from '../job/strace/job-trace';
import { findStrace } from '../job/strace/strace';
import type { UserCommand } from '../job/user-command';
import { report } from '../output/failures';
import { Cleaner, type Outcome } from './cleaner';
import { leftBy } from './job-leaks';
import { openReports, type ReportRequest } from './job-reports';
import { newSince, takeSnapshot } from './snapshot';
import type { Snapshot } from './snapshot-file';

export interface JobRequest extends ReportRequest {
  filter: Filter;
  isolate: boolean;
  keep: boolean;
  includeFolders: boolean;
  ignoreProcess: RegExp[];
}

interface Ending {
  snapshot: Snapshot;
  trace: JobTrace | undefined;
  isCancelled: boolean;
}

const MOST_SUSPECTS_NAMED = 10;

/** Another job could have made them in the same moment, so they are not removed. */
function warnOfSuspects(suspects: Map<IpcObject, Actor>): void {
  const byProcess = groupBy(suspects, ([, { pid, command }]) => `process ${pid} (${command})`);
  for (const [who, group] of byProcess) {
    const refs = group.map(([object]) => refOf(object));
    notice(
      `${who} is not dumpable, so --trace could not follow it, and it has probably leaked ${firstFew(refs, MOST_SUSPECTS_NAMED)}; to have such leaks removed, add --isolate or run as root`,
    );
  }
}

function findLeftovers(request: JobRequest, { snapshot, trace, isCancelled }: Ending) {
  let creators: Map<IpcObject, Actor> | undefined;
  let others: IpcObject[] = [];
  let newFolders = 0;
  function list() {
    const { objects: everything, folders } = listObjects({ folders: request.includeFolders });
    newFolders = folders.filter((inode) => !snapshot.folders?.includes(inode)).length;
    const wanted = everything.filter((object) => request.filter.passes(object));
    creators = trace?.creatorsOf(wanted);
    // In a namespace of its own, even what the trace did not show is the job's.
    const isOfJob = (object: IpcObject) => request.isolate || (creators?.has(object) ?? true);
    others = wanted.filter((object) => !isOfJob(object));
    return { everything, objects: wanted.filter(isOfJob) };
  }
  const rules = { ignoredProcesses: request.ignoreProcess, isIsolated: request.isolate };
  try {
    const left = leftBy({ snapshot, list, rules, isCancelled });
    if (trace) warnOfSuspects(trace.suspectsOf(newSince(snapshot, others)));
    return { ...left, creators, newFolders };
  } finally {
    trace?.close();
  }
}

function cleanUp(request: JobRequest, ending: Ending): Outcome[] {
  const { objects, inspector, creators, newFolders } = findLeftovers(request, ending);
  const cleaner = new Cleaner(inspector, {
    // In a namespace of its own, everything is the job's, whichever user it became.
    uid: request.isolate ? undefined : callerUid(),
    leastIdle: 0,
    includeNonempty: true,
    includeUnknown: 'unneeded',
  });
  if (objects.length > 0) for (const remark of request.filter.remarks()) notice(remark);
  if (newFolders > 0 && !request.includeFolders) notice(describeSkippedFolders(newFolders, true));
  if (request.keep && request.isolate && objects.length > 0)
    notice('--keep cannot keep objects under --isolate: they go with the namespace');
  const outcomes = request.keep ? cleaner.planAll(objects) : cleaner.removeLeaks(objects);
  return outcomes.map((outcome) => ({ ...outcome, creator: creators?.get(outcome.object) }));
}

/** Gives the command's status if that is not 0, and otherwise ours. */
export async function runAndCleanUp(command: UserCommand, request: JobRequest): Promise<number> {
  const strace = request.trace ? findStrace() : undefined;
  // Before isolating, so that a path in /dev/shm is the caller's.
  const writeReports = openReports(request);
  if (request.isolate) isolate(command.caller);
  const { snapshot, gaps } = takeSnapshot();
  gaps.forEach((gap) => notice(gap));

  const trace = strace === undefined ? undefined : new JobTrace(strace, request.isolate);
  const { status, signalled } = await command.supervise(trace && (() => trace.start(command)));
  let ours: number;
  try {
    const isTraceWhole = trace?.settle() ?? true;
    if (!isTraceWhole) notice('strace ended before the command did, so leaks may have been missed');
    ours = await writeReports(cleanUp(request, { snapshot, trace, isCancelled: signalled }));
    if (!isTraceWhole) ours ||= Exit.failure;
  } catch (error) {
    ours = report(error);
  }
  return status || ours;
}
