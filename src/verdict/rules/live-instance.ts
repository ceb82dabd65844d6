import { reaches } from '../access';
import type { LiveProcess } from '../facts';
import type { Profile } from '../profile';
import type { Rule } from '../rule';
import { named } from '../state';

const runners = new WeakMap<Profile, LiveProcess | undefined>();

export const liveInstance: Rule = {
  name: 'live-instance',
  state: 'in-use',
  summary: 'Its name carries an instance, such as an Oracle SID, and that instance is running.',
  judge(_, { profile, host }) {
    const { instance, program } = profile.resembles ?? {};
    if (!instance || !program) return undefined;
    if (!runners.has(profile)) {
      const runs = (process: LiveProcess) => instance.isRunBy(process) && reaches(process, profile);
      runners.set(profile, host.processes.find(runs));
    }
    const runner = runners.get(profile);
    return runner && `${named(runner)} runs its instance of ${program.name}, ${instance.name}`;
  },
};
