// `clean --review`: the unknown objects, a group at a time, for a person to decide.
import { groupBy } from '../base/collections';
import { Exit } from '../base/errors';
import type { IpcObject } from '../base/objects';
import { notice, STDERR } from '../base/stdio';
import { plural } from '../base/text';
import { addToHostKeepList, keepLinesFor, mayAddToHostKeepList } from '../input/keep-additions';
import { HOST_KEEP_LIST } from '../input/keep-list';
import { appearanceOf, type Appearance } from '../output/appearance';
import { report } from '../output/failures';
import { printLines } from '../output/formats';
import type { Inspector } from '../processes/inspector';
import type { Cleaner, Outcome } from './cleaner';
import { NOT_FOR_REVIEW, SKIPPED, TO_KEEP, type Guard } from './policy';
import { ask, confirm } from './question';
import { isLeak, printJsonReport, printTableReport } from './report';
import { groupLines, MOST_ROWS } from './review-screen';
import { reportKept, reportRemoved } from './summary';

/** The first letter of each is enough. */
const CHOICES = ['remove', 'skip', 'always keep', 'one by one', 'list all', 'quit'] as const;
type Choice = (typeof CHOICES)[number];

function choose(count: number): Choice {
  const offered = CHOICES.filter(
    (choice) =>
      (choice !== 'one by one' || count > 1) && (choice !== 'list all' || count > MOST_ROWS),
  );
  const menu = offered.join(', ').replace('remove', 'Remove').replace(', quit', ' or quit');
  const letters = offered.map((choice) => (choice === 'skip' ? 'S' : choice[0])).join('/');
  for (;;) {
    const answer = ask(`${menu}? [${letters}]`);
    if (answer === undefined) return 'quit';
    if (answer === '') return 'skip';
    if ('keep'.startsWith(answer)) return 'always keep';
    const choice = offered.find((each) => each.startsWith(answer));
    if (choice) return choice;
    notice('type one of the letters in brackets, or just Enter to skip');
  }
}

/** By owner, and by what holds them back. The largest group comes first. */
function groupsOf(unknown: Outcome[]): Outcome[][] {
  const groups = groupBy(unknown, ({ object, verdict: { rule, possibleUsers } }) =>
    [object.uid, rule, ...possibleUsers.map(({ name }) => name).sort()].join('\0'),
  );
  return Array.from(groups.values()).sort((a, b) => b.length - a.length);
}

const keptAs = (guard: Guard, outcomes: Outcome[]) =>
  outcomes.map((outcome): Outcome => ({ ...outcome, action: 'kept', guards: [guard] }));

class Review {
  status: number = Exit.ok;
  private hasQuit = false;

  constructor(
    private readonly cleaner: Cleaner,
    private readonly inspector: Inspector,
    private readonly appearance: Appearance,
  ) {}

  /** `noun` is what the heading calls each group. */
  async goThrough(groups: Outcome[][], noun: string): Promise<Outcome[]> {
    const decided: Outcome[][] = [];
    for (const [at, group] of groups.entries())
      decided.push(await this.decide(group, `${noun} ${at + 1} of ${groups.length}`));
    return decided.flat();
  }

  private async decide(group: Outcome[], title: string, rows = MOST_ROWS): Promise<Outcome[]> {
    if (this.hasQuit) return keptAs(SKIPPED, group);
    printLines(groupLines(group, title, rows, this.inspector, this.appearance), STDERR);
    const choice = choose(group.length);
    if (choice === 'remove') return this.remove(group);
    if (choice === 'list all') return this.decide(group, title, Infinity);
    if (choice === 'one by one')
      return this.goThrough(
        group.map((outcome) => [outcome]),
        'Object',
      );
    if (choice === 'quit') this.hasQuit = true;
    const isListed = choice === 'always keep' && this.offerLines(group.map(({ object }) => object));
    return keptAs(isListed ? TO_KEEP : SKIPPED, group);
  }

  /** It says at once what happened, as Ctrl-C may end the review before its summary. */
  private async remove(group: Outcome[]): Promise<Outcome[]> {
    const handled = this.cleaner.removeReviewed(group);
    const spared = handled.filter(({ action }) => action !== 'removed');
    await printTableReport(spared, STDERR);
    notice(`removed ${handled.length - spared.length} of ${plural(group.length, 'object')}`);
    return handled;
  }

  /** True if the lines were added. */
  private offerLines(objects: IpcObject[]): boolean {
    const lines = keepLinesFor(objects);
    printLines(['', ...lines, ''], STDERR);
    if (!mayAddToHostKeepList()) {
      notice(
        `you may not write to ${HOST_KEEP_LIST}; have root add these lines, or save them in a file for --exclude-from`,
      );
      return false;
    }
    if (!confirm(`Add ${objects.length > 1 ? 'these lines' : 'this line'} to ${HOST_KEEP_LIST}?`))
      return false;
    try {
      addToHostKeepList(lines);
      return true;
    } catch (error) {
      const status = report(error);
      this.status ||= status;
      return false;
    }
  }
}

/** The policy of `cleaner` must let unknown objects through. `gap` says what could not be seen. */
export async function review(
  cleaner: Cleaner,
  inspector: Inspector,
  objects: IpcObject[],
  json: boolean,
  gap: () => void,
) {
  const plan = cleaner.planAll(objects);
  gap();
  const withState = (state: string) =>
    plan.filter((outcome) => isLeak(outcome) && outcome.verdict.state === state);
  const groups = groupsOf(withState('unknown'));
  if (groups.length === 0) notice('there is nothing to review');
  const session = new Review(cleaner, inspector, await appearanceOf(STDERR));
  const outcomes = [
    ...plan.filter((outcome) => !isLeak(outcome)),
    ...keptAs(NOT_FOR_REVIEW, withState('orphaned')),
    ...(await session.goThrough(groups, 'Group')),
  ];
  if (json) printJsonReport(outcomes);
  if (groups.length > 0) printLines([''], STDERR);
  reportKept(outcomes);
  return { outcomes, status: reportRemoved(outcomes, groups.length > 0) || session.status };
}
