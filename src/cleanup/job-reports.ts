// Everything that `run` writes about a job's leaks.
import { Exit, usageError } from '../base/errors';
import { notice, STDERR, STDOUT } from '../base/stdio';
import { plural } from '../base/text';
import { forEachTarget } from '../output/failures';
import { openAnnotations } from './annotations';
import type { Outcome } from './cleaner';
import { writeJunit } from './junit';
import { isLeak, printJsonReport, printTableReport } from './report';
import { ReportFile } from './report-file';
import { reportKept, reportRemoved } from './summary';

export interface ReportRequest {
  report: string | undefined;
  junit: string | undefined;
  annotate: boolean;
  trace: boolean;
  noFail: boolean;
}

async function printForPeople(outcomes: Outcome[]): Promise<number> {
  if (outcomes.length === 0) return Exit.ok;
  const leaks = outcomes.filter(isLeak).length;
  notice(
    leaks > 0
      ? `the command leaked ${plural(leaks, 'object')}`
      : 'the command leaked nothing, but these objects are new',
  );
  await printTableReport(outcomes, STDERR);
  reportKept(outcomes);
  return reportRemoved(outcomes);
}

/** Opens the files now. The function that it returns writes the reports, and gives the status. */
export function openReports(request: ReportRequest): (outcomes: Outcome[]) => Promise<number> {
  const { report, junit, annotate, trace, noFail } = request;
  const jsonFile = report === undefined ? undefined : new ReportFile('--report', report);
  const junitFile = junit === undefined ? undefined : new ReportFile('--junit', junit);
  if (junitFile && jsonFile?.isSameAs(junitFile))
    throw usageError('--report and --junit cannot both write to the same file');
  // GitHub reads both streams, and a report on stdout must stay readable.
  const annotationFd = report === '-' || junit === '-' ? STDERR : STDOUT;
  const writeAnnotations = annotate ? openAnnotations(annotationFd) : undefined;
  return async (outcomes) => {
    const status = await printForPeople(outcomes);
    // One report's failure must not cost the others.
    const writers = [
      () => jsonFile?.write((fd) => printJsonReport(outcomes, fd, trace)),
      () => writeJunit(junitFile, outcomes),
      () => writeAnnotations?.(outcomes),
    ];
    const failed = forEachTarget(writers, (write) => write());
    return failed || (outcomes.some(isLeak) && !noFail ? Exit.checkFailed : status);
  };
}
