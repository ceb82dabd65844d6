// The decision whether an object is in use. The first rule that finds something decides, so an
// object is `orphaned` only when no rule sees a use or has a doubt.
import { unique } from '../base/collections';
import type { IpcObject } from '../base/objects';
import { programOfProcess } from '../programs/recognise';
import type { Facts } from './facts';
import type { Reason, Rule } from './rule';
import { blindSpot } from './rules/blind-spot';
import { closedFile } from './rules/closed-file';
import { configuredPath } from './rules/configured-path';
import { folderServer } from './rules/folder-server';
import { folderUse } from './rules/folder-use';
import { givenAway } from './rules/given-away';
import { holder } from './rules/holder';
import { kept } from './rules/kept';
import { kernelCount } from './rules/kernel-count';
import { knownProgram } from './rules/known-program';
import { leakedSibling } from './rules/leaked-sibling';
import { liveInstance } from './rules/live-instance';
import { liveParent } from './rules/live-parent';
import { liveUser } from './rules/live-user';
import { makerGone } from './rules/maker-gone';
import { noPid } from './rules/no-pid';
import { notHeld } from './rules/not-held';
import { possibleUser } from './rules/possible-user';
import { recordedPid } from './rules/recorded-pid';
import { sameJob } from './rules/same-job';
import { sameProgram } from './rules/same-program';
import { serviceFile } from './rules/service-file';
import { sibling } from './rules/sibling';
import { tie } from './rules/tie';
import { toldNumber } from './rules/told-number';
import { unseenPid } from './rules/unseen-pid';
import { unseenWaiter } from './rules/unseen-waiter';
import { userFork } from './rules/user-fork';
import { usersGone } from './rules/users-gone';
import { writtenFile } from './rules/written-file';
import { named, undecided, type Finding, type PossibleUser, type Verdict } from './state';

export const RULES: Rule[] = [
  holder,
  folderUse,
  kernelCount,
  kept,
  liveInstance,
  recordedPid,
  tie,
  liveUser,
  sibling,

  unseenPid,
  unseenWaiter,
  userFork,
  sameJob,
  liveParent,
  sameProgram,
  knownProgram,
  possibleUser,
  givenAway,
  toldNumber,
  closedFile,
  configuredPath,
  writtenFile,
  serviceFile,
  folderServer,
  blindSpot,
  noPid,

  makerGone,
  leakedSibling,
  usersGone,
  notHeld,
];

const NONE: readonly never[] = [];

function reasonsOf(rule: Rule, object: IpcObject, facts: Facts): readonly Reason[] {
  const found = rule.judge(object, facts);
  return typeof found === 'string' ? [found] : (found ?? NONE);
}

const sentence = (reason: Reason) =>
  typeof reason === 'string' ? reason : `${named(reason)} could still need it: ${reason.why}`;

/** The catalogue's name if that fits what we see, else the name of a live holder or last user. */
export function programOf({ profile: { resembles }, listedBy, holders, recorded }: Facts) {
  const { program, isCertain, isGuess, isKept } = resembles ?? {};
  const sure = listedBy ?? (isCertain || isGuess || isKept ? program : undefined);
  if (sure) return sure.name;
  const user = holders[0]?.process.name ?? recorded.findLast(({ name }) => name)?.name;
  return user === undefined ? program?.name : (programOfProcess(user)?.name ?? user);
}

/** Each doubt is asked, so that ignoring one program does not just bring up the next. */
export function possibleUsersOf(object: IpcObject, facts: Facts, from = 0): PossibleUser[] {
  const byName = new Map<string, PossibleUser>();
  for (let at = from; at < RULES.length; at++) {
    const rule = RULES[at] as Rule;
    const reasons = rule.state === 'unknown' ? reasonsOf(rule, object, facts) : NONE;
    if (reasons.length === 0) continue;
    for (const reason of reasons)
      if (typeof reason !== 'string' && !byName.has(reason.name)) byName.set(reason.name, reason);
  }
  return [...byName.values()];
}

/** Without `listsUsers` the later doubts are not asked, and `possibleUsers` is left empty. */
export function decide(object: IpcObject, facts: Facts, listsUsers = true): Verdict {
  // This runs for each rule and each of 100,000 objects, so it makes no iterator.
  for (let at = 0; at < RULES.length; at++) {
    const rule = RULES[at] as Rule;
    const reasons = reasonsOf(rule, object, facts);
    if (reasons.length === 0) continue;
    const reason = sentence(reasons[0] as Reason);
    return {
      rule: rule.name,
      state: rule.state,
      reason,
      brief: rule.brief?.(facts) ?? reason,
      possibleUsers:
        listsUsers && rule.state === 'unknown' ? possibleUsersOf(object, facts, at) : NONE,
      program: programOf(facts),
    };
  }
  return undecided('nothing is known of its users');
}

/** All the evidence, for and against. The first finding decides. */
export function findingsOf(object: IpcObject, facts: Facts): Finding[] {
  return RULES.flatMap((rule) =>
    unique(reasonsOf(rule, object, facts).map(sentence)).map((reason) => ({
      rule: rule.name,
      state: rule.state,
      reason,
    })),
  );
}
