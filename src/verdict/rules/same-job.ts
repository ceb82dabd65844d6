import type { Host } from '../facts';
import type { RecordedProcess } from '../history';
import { everyone, indexBy, roleIn, withPid } from '../recorded-users';
import type { Rule } from '../rule';
import { named } from '../state';
import { counts, possibleUser } from '../suspects';
import { FILE_TIME_ERROR } from '../times';

const inGroup = indexBy(({ group }) => group);

/** A group has the PID of its leader, which a newer process can get once the group is empty. */
const isReused = (host: Host, { group, lastUsed }: RecordedProcess) =>
  withPid(host, group).some(({ started }) => started > lastUsed + FILE_TIME_ERROR);

// A terminal, cron and systemd give each job a process group, and a script shares its group with
// what it runs. The job that runs ipckit is left out, or it would shield all that it has leaked.
export const sameJob: Rule = {
  name: 'same-job',
  state: 'unknown',
  summary: 'The record shows that a live process is in the process group of one that used it.',
  judge: (_, { history, host, profile }) =>
    history &&
    everyone(history)
      .filter((then) => !host.ownGroups.includes(then.group) && !isReused(host, then))
      .flatMap((then) => {
        const why = `it is in the same job as ${named(then)}, which ${roleIn(history, then)}`;
        return inGroup(host, then.group)
          .filter((process) => counts(process, profile) && !process.isOnlooker)
          .map((process) => possibleUser(process, why));
      }),
};
