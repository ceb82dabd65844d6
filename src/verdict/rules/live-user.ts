import { PASSES_ON } from '../../programs/bystanders';
import { everyone, roleIn, stillAlive } from '../recorded-users';
import type { Rule } from '../rule';
import { named } from '../state';

export const liveUser: Rule = {
  name: 'live-user',
  state: 'in-use',
  summary: 'The record shows that a process which is still running made it, opened it or used it.',
  judge: (_, { history, host }) =>
    history &&
    everyone(history).flatMap((then) => {
      const now = stillAlive(host, then);
      // It may have started since the processes were read. A record that lags cannot say so.
      if (!now && !(history.isWhole && then.end === 'running')) return [];
      const isOurScript = now?.isAncestor && PASSES_ON.test(then.program);
      if (isOurScript || (now?.isIgnored && then !== history.maker)) return [];
      return `${named(now ?? then)} ${roleIn(history, then)}, and is running`;
    }),
};
