import { unique } from '../../base/collections';
import { firstFew } from '../../base/text';
import type { Rule } from '../rule';

export const usersGone: Rule = {
  name: 'users-gone',
  state: 'orphaned',
  summary: 'The processes that the kernel names for this System V object have ended.',
  judge(_, { recorded }) {
    if (recorded.length === 0) return undefined;
    const gone = recorded.filter(({ fate }) => fate === 'gone' || fate === 'reused');
    const [first] = gone;
    if (!first) return undefined;
    const pids = unique(gone.map(({ pid }) => String(pid)));
    const isReused = gone.some(({ fate }) => fate === 'reused');
    const reuse = isReused ? '; a newer process has reused the PID' : '';
    return pids.length === 1
      ? `its ${first.role}, PID ${first.pid}, is gone${reuse}`
      : `its users, PIDs ${firstFew(pids, 3)}, are gone${reuse}`;
  },
  brief: ({ recorded: [first, ...others] }) =>
    first && others.every(({ pid }) => pid === first.pid)
      ? `PID ${first.pid} is gone`
      : 'its users are gone',
};
