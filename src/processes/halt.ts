import { cgroupsOf, isFrozen, readCgroupList } from '../procfs/cgroups';
import type { Process } from './process-table';

/** By a signal such as that of Ctrl-Z, by a debugger, or with its cgroup as by `docker pause`. */
export type Halt = 'stopped' | 'traced' | 'frozen';

/** Why a live process cannot run, if it cannot. */
export function haltOf({ stat, folder }: Process): Halt | undefined {
  if (stat.state === 'T') return 'stopped';
  if (stat.state === 't') return 'traced';
  const cgroups = cgroupsOf(readCgroupList(folder), 'freezer');
  return cgroups.some(isFrozen) ? 'frozen' : undefined;
}
