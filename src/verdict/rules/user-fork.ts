import { everyone, roleIn, stillAlive } from '../recorded-users';
import type { Rule } from '../rule';
import { named } from '../state';
import { counts } from '../suspects';

export const userFork: Rule = {
  name: 'user-fork',
  state: 'unknown',
  summary: 'The record shows that a live process descends from one that had made or used it.',
  judge: (_, { history, host, profile }) =>
    history &&
    everyone(history).flatMap((parent) =>
      parent.forks().flatMap((fork) => {
        // One that branched off earlier and runs another program was told nothing.
        if ((!fork.isLater && fork.hasExeced) || fork.pid === host.ownPid) return [];
        const now = stillAlive(host, fork);
        const mayNeed = now
          ? counts(now, profile) && !now.isOnlooker && !now.isAncestor
          : history.isWhole;
        const why = `it descends from ${named(parent)}, which ${roleIn(history, parent)}`;
        return mayNeed ? { pid: fork.pid, name: now?.name ?? fork.name, why } : [];
      }),
    ),
};
