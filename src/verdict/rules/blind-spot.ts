import type { Facts } from '../facts';
import type { Rule } from '../rule';

function whyUserIsUnseen({ host, profile: { type, uid, isGivenAway } }: Facts) {
  const isFile = type === 'posix shm' || type === 'posix sem';
  if (host.sharesIpcWithHost && !isFile) return 'a process of the host could still need it';
  // hidepid leaves an ordinary user's own processes in view, and those are the ones that count.
  // Only a queue can have another user's process waiting on it unseen.
  const isOwn = uid === host.callerUid && uid !== 0 && !isGivenAway;
  return host.hasOwnProc && isOwn && type !== 'sysv msg' ? undefined : host.whyHidden;
}

/** Only an exact lease rules out the holders that we cannot see. */
function whyHolderIsUnseen({ host, lease, profile }: Facts) {
  if (lease !== 'untested' && lease !== 'inexact') return undefined;
  if (host.whyHidden) return host.whyHidden;
  if (host.hasUnseenHolders) return 'we may not look at every process that could hold it';
  // Linux 7 grants no lease on a queue. Few outsiders join a namespace that a container made itself.
  if (profile.type === 'posix msg' && host.hasOwnIpc) return undefined;
  return host.isInContainer ? 'a process outside our PID namespace could hold it' : undefined;
}

export const blindSpot: Rule = {
  name: 'blind-spot',
  state: 'unknown',
  summary: 'A process that needs it could be out of our sight, or the object could not be read.',
  judge: (_, facts) => facts.whyUnread ?? whyUserIsUnseen(facts) ?? whyHolderIsUnseen(facts),
};
