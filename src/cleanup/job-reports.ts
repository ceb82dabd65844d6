// Everything that `run` writes about a job's leaks.
import { Exit, usageError } from '../base/errors';
import { notice, STDERR, STDOUT } from '../base/stdio';
import { plural } from '../base/text';
import { openAnnotations } from './annotations';
import type { Outcome } from './cleaner';
import { openJunit } from './junit';
import { isLeak, printJsonReport, printTableReport } from './report';
import { closeReportFile, openReportFile } from './report-file';
import { summarise } from './summary';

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
  return summarise(outcomes);
}

/** Opens the files now, and gives the function that writes the reports and gives the status. */
export function openReports(request: ReportRequest): (outcomes: Outcome[]) => Promise<number> {
  const { report, junit, annotate, trace, noFail } = request;
  if (report !== undefined && report === junit)
    throw usageError('--report and --junit cannot both write to the same file');
  const jsonFd = report === undefined ? undefined : openReportFile('--report', report);
  const writeJunit = openJunit(junit);
  // GitHub reads both streams, and a report on stdout must stay readable.
  const annotationFd = report === '-' || junit === '-' ? STDERR : STDOUT;
  const writeAnnotations = annotate ? openAnnotations(annotationFd) : undefined;
  return async (outcomes) => {
    const status = await printForPeople(outcomes);
    if (jsonFd !== undefined) {
      await printJsonReport(outcomes, jsonFd, trace);
      closeReportFile(jsonFd);
    }
    writeJunit(outcomes);
    writeAnnotations?.(outcomes);
    return outcomes.some(isLeak) && !noFail ? Exit.checkFailed : status;
  };
}
