import { groupBy } from '../../base/collections';
import { lastActive } from '../../base/objects';
import { MAKES_NO_FILES, ONLY_READS } from '../../programs/bystanders';
import { mayAccess, worksAs } from '../access';
import type { Host, LiveProcess } from '../facts';
import { hasCrashed } from '../recorded-users';
import type { Profile } from '../profile';
import type { Rule } from '../rule';
import { counts, possibleUser } from '../suspects';
import { existedAt, FILE_TIME_ERROR } from '../times';

const lists = new WeakMap<Profile, LiveProcess[]>();

/** The script that runs ipckit names /dev/shm because it is looking there. */
const configured = (profile: Profile, { processes }: Host) =>
  processes.filter(
    (process) =>
      !process.isAncestor &&
      !MAKES_NO_FILES.test(process.name) &&
      !ONLY_READS.test(process.name) &&
      mayAccess(process, profile) &&
      process.configuredNames.length > 0 &&
      counts(process, profile) &&
      !process.isOnlooker,
  );

/** Of workers that name the same files, the oldest can know of all that the others can. */
function oldestOfEach(processes: LiveProcess[]): LiveProcess[] {
  const alike = groupBy(processes, ({ name, credentials, configuredNames }) =>
    [name, credentials.uids[1], ...configuredNames].join('\0'),
  );
  return Array.from(alike.values(), (all) =>
    all.reduce((oldest, each) => (each.knowsSince < oldest.knowsSince ? each : oldest)),
  );
}

export const configuredPath: Rule = {
  name: 'configured-path',
  state: 'unknown',
  summary:
    "A live process's script or configuration names this file, or names /dev/shm and is its owner's.",
  judge(file, { profile, host, history }) {
    if (file.family !== 'posix' || !profile.isPlainFile) return undefined;
    let list = lists.get(profile);
    if (!list) lists.set(profile, (list = oldestOfEach(configured(profile, host))));
    if (list.length === 0) return undefined;
    return list.flatMap((process) => {
      // The folder alone says little, so it counts only for a file that the process can have made.
      const isItsWork = () =>
        !hasCrashed(history) &&
        worksAs(process, profile.uid, host.processes) &&
        existedAt(process.knowsSince, lastActive(file), host.boot, FILE_TIME_ERROR);
      const start = process.configuredNames.find((each) =>
        each === '' ? isItsWork() : file.name.startsWith(each, 1),
      );
      if (start === undefined) return [];
      const why = `its ${process.script ? 'script' : 'configuration'} names /dev/shm/${start}`;
      return possibleUser(process, why);
    });
  },
};
