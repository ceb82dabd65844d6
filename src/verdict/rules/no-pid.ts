import type { Facts } from '../facts';
import type { Rule } from '../rule';

/** `ipcmk` and `bonnie++ -p` make objects for a later command. In our own job, that has run already. */
function wasMadeForLater({ history, profile, host }: Facts): boolean {
  const maker = history?.maker;
  if (maker?.end !== 'exit 0' || host.ownGroups.includes(maker.group)) return false;
  return profile.isFindable || (maker.script ?? maker.program) === 'ipckit';
}

export const noPid: Rule = {
  name: 'no-pid',
  state: 'unknown',
  summary:
    'It is a System V queue or set that was never used, and its maker is not known or may have made it for later.',
  judge({ family }, facts) {
    const { recorded, leakedSibling, whyUnread, history } = facts;
    if (family === 'posix' || recorded.length > 0 || leakedSibling || whyUnread) return undefined;
    if (!history?.isWhole || !history.maker) return 'the kernel has recorded no PID for it';
    return wasMadeForLater(facts)
      ? `it was never used, and ${history.maker.name} may have made it for a later command`
      : undefined;
  },
};
