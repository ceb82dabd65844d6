// The form of a rule that names live processes which could still need an object. A program can
// keep an id or a name for later, and the kernel records nothing of that.
import { lazy } from '../base/memoised';
import { lastActive, type IpcObject } from '../base/objects';
import { reaches } from './access';
import type { Facts, Host, LiveProcess } from './facts';
import type { History } from './history';
import { everyone, whatRan } from './recorded-users';
import type { Profile } from './profile';
import type { Rule } from './rule';
import type { PossibleUser } from './state';
import { existedAt, SYSV_TIME_ERROR } from './times';

export interface Suspicion {
  why: string;
  /** Since when it can have known of an object. By default, since the process that it stems from. */
  since?: number;
  /** Only an object that is older than the process can be meant. */
  onlyIfOlder?: boolean;
}

interface Suspect extends Required<Suspicion> {
  process: LiveProcess;
  user: PossibleUser;
}

interface SuspectRule extends Pick<Rule, 'name' | 'summary'> {
  appliesTo: (profile: Profile) => boolean;
  suspect: (process: LiveProcess, profile: Profile, host: Host) => Suspicion | undefined;
  /** Whether a process whose knowledge goes back to `since` can know of the object. */
  canKnow?: (since: number, object: IpcObject, facts: Facts) => boolean;
  /** `--ignore-process` does not lift it. */
  isFirm?: boolean;
  /** The rule is only a guess, and is set aside for an object whose history passes this test. */
  isRefutedBy?: (history: History, profile: Profile) => boolean;
}

export const possibleUser = ({ pid, name }: LiveProcess, why: string): PossibleUser => ({
  pid,
  name,
  why,
});

/** Whether a process is to be considered at all. */
export const counts = (process: LiveProcess, profile: Profile) =>
  !process.isIgnored &&
  !process.isBystander &&
  reaches(process, profile) &&
  !profile.resembles?.instance?.isForeignTo(process);

/** Anyone can look up a key or a fixed name. Other objects are known only in their own time. */
export function canFindOrRemember(
  since: number,
  object: IpcObject,
  { host, profile }: Facts,
): boolean {
  // Only the times of a file are exact enough to tell that a process was still starting.
  const startUp = object.family === 'posix' && profile.known?.program.startUpMilliseconds;
  const error = startUp ? -startUp / 1000 : SYSV_TIME_ERROR;
  return profile.isFindable || existedAt(since, lastActive(object), host.boot, error);
}

/** A thousand workers of one program are as good as the one that covers the most objects. */
function onePerProgram(all: Suspect[], { ownGroups }: Host): Suspect[] {
  const rank = ({ onlyIfOlder, process, since }: Suspect) =>
    onlyIfOlder ? -process.started : Math.max(since, -Number.MAX_VALUE);
  const seen = new Set<string>();
  return all
    .sort((a, b) => Number(a.onlyIfOlder) - Number(b.onlyIfOlder) || rank(a) - rank(b))
    .filter(({ process, onlyIfOlder }) => {
      const likeness = `${onlyIfOlder} ${ownGroups.indexOf(process.group)} ${process.name}`;
      return !seen.has(likeness) && seen.add(likeness);
    });
}

/** Its maker ended well, after putting something in it or setting it up. */
const wasPrepared = ({ history, recorded }: Facts) =>
  history?.maker?.end === 'exit 0' && recorded.some(({ role }) => role !== 'creator');

export function suspectRule(rule: SuspectRule): Rule {
  const { name, summary, appliesTo, suspect, canKnow = canFindOrRemember, isFirm } = rule;
  const lists = new WeakMap<Profile, ReturnType<typeof suspectsOf>>();

  function suspectsOf(profile: Profile, host: Host) {
    const all = (appliesTo(profile) ? host.processes : []).flatMap((process) => {
      const found = suspect(process, profile, host);
      const mustCount = isFirm && !process.isBystander && reaches(process, profile);
      if (!found || !(mustCount || counts(process, profile))) return [];
      const { why, since = process.knowsSince, onlyIfOlder = false } = found;
      return { process, why, since, onlyIfOlder, user: possibleUser(process, why) };
    });
    const withPartners = lazy(() => all.filter(({ process }) => process.partners.size > 0));
    return { usual: onePerProgram(all, host), withPartners };
  }

  function judge(object: IpcObject, facts: Facts): PossibleUser[] | undefined {
    let suspects = lists.get(facts.profile);
    if (!suspects) lists.set(facts.profile, (suspects = suspectsOf(facts.profile, facts.host)));
    return suspects.usual.length > 0 ? usersAmong(suspects, object, facts) : undefined;
  }

  function usersAmong(suspects: ReturnType<typeof suspectsOf>, object: IpcObject, facts: Facts) {
    const { history } = facts;
    let list = suspects.usual;
    if (history && rule.isRefutedBy?.(history, facts.profile)) {
      // The rule `same-job` leaves our own job out, so in there the guess must stand.
      const groups = everyone(history).map(({ group }) => group);
      list = list.filter(({ process }) => groups.includes(process.group));
      // The maker may have stored the id or key in another's segment, as IPC::Shareable does.
      const told = ({ process }: Suspect) =>
        history.maker && process.partners.has(whatRan(history.maker));
      list.push(...suspects.withPartners().filter(told));
    }
    const made = object.family === 'posix' ? object.created : object.changed;
    return list
      .filter(({ process, since, onlyIfOlder }) =>
        onlyIfOlder ? process.started >= made || wasPrepared(facts) : canKnow(since, object, facts),
      )
      .map(({ user }) => user);
  }
  return { name, summary, state: 'unknown', judge };
}
