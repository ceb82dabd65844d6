// Showing the plan, asking, and acting on the answer.
import { Exit } from '../base/errors';
import type { IpcObject } from '../base/objects';
import { isTerminal, notice, STDERR, STDOUT } from '../base/stdio';
import type { Cleaner as OneCleaner, Outcome } from './cleaner';
import { confirm } from './question';
import { isLeak, printJsonReport, printTableReport } from './report';
import { describeAmount, reportKept, reportRemoved } from './summary';

type Cleaner = Pick<OneCleaner, 'planAll' | 'removeLeaks'>;

export interface CleanOptions {
  yes: boolean;
  dryRun: boolean;
  json: boolean;
  verbose: boolean;
}

async function askAndRemove(cleaner: Cleaner, plan: Outcome[], { json, verbose }: CleanOptions) {
  const leaks = plan.filter(isLeak);
  if (!confirm(`Remove ${describeAmount(leaks)}?`)) {
    if (json) printJsonReport(plan);
    notice('nothing was removed');
    return { outcomes: plan, status: Exit.ok };
  }
  const handled = cleaner.removeLeaks(leaks.map(({ object }) => object));
  if (handled.length < leaks.length)
    notice(`someone else removed ${leaks.length - handled.length} of them first`);
  const outcomes = [...plan.filter((outcome) => !isLeak(outcome)), ...handled];
  // The user has seen the rest.
  const news = handled.filter(({ action }) => action !== 'removed');
  if (json) printJsonReport(outcomes);
  else await printTableReport(news, STDOUT, verbose || news.length < 10);
  reportKept(news);
  return { outcomes, status: reportRemoved(handled) };
}

/** `gap` says what could not be seen, once the processes have been looked at. */
export async function planAndRemove(
  cleaner: Cleaner,
  objects: IpcObject[],
  options: CleanOptions,
  gap: () => void,
) {
  const { yes, dryRun, json, verbose } = options;
  const outcomes = yes && !dryRun ? cleaner.removeLeaks(objects) : cleaner.planAll(objects);
  const mustAsk = !yes && !dryRun && outcomes.some(isLeak);
  if (json && !mustAsk) printJsonReport(outcomes);
  else
    await printTableReport(
      outcomes,
      mustAsk && (json || !isTerminal(STDOUT)) ? STDERR : STDOUT,
      verbose,
    );
  gap();
  reportKept(outcomes, verbose || json || !isTerminal(STDOUT));
  return mustAsk
    ? askAndRemove(cleaner, outcomes, options)
    : { outcomes, status: reportRemoved(outcomes) };
}
