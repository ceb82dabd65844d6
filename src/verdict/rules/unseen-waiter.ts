import { MAKES_NO_CALLS } from '../../programs/bystanders';
import { isOwner, mayAccess } from '../access';
import { suspectRule } from '../suspects';

const SHARED = 0o066;

// The kernel counts neither the waiters of a queue nor a stopped waiter of a set.
export const unseenWaiter = suspectRule({
  name: 'unseen-waiter',
  summary: 'A process that we may not look at could be waiting on this System V queue or set.',
  isFirm: true,
  appliesTo: ({ type }) => type === 'sysv msg' || type === 'sysv sem',
  suspect(process, profile, host) {
    if (!process.mayWaitOn.some((kind) => profile.type.endsWith(kind))) return undefined;
    if (MAKES_NO_CALLS.test(process.name)) return undefined;
    // To an ordinary user all of root's processes are closed, and they would keep every queue.
    const isShared = (profile.mode & SHARED) !== 0 && !host.isForJob;
    return (isShared ? mayAccess : isOwner)(process, profile)
      ? { why: 'we may not look at it, and it could be waiting there', since: -Infinity }
      : undefined;
  },
});
