// The files of a process's cgroups, in version 1, version 2 or a mix of both.
import { unique } from '../base/collections';
import { perCommand } from '../base/command-scope';
import { readTextIfAny } from '../base/files';
import { readMounts, type Mount } from './mountinfo';

export interface Cgroup {
  /** As /proc/PID/cgroup gives it. */
  path: string;
  folder: string;
}

const USUAL_MOUNT = '/sys/fs/cgroup';
const cgroupMounts = perCommand(() => readMounts().filter(({ type }) => type.startsWith('cgroup')));

/**
 * The cgroups in which a controller may have its files, for the text of /proc/PID/cgroup: the
 * process's own, then those above it. The usual place is tried too, as a mount can be covered.
 */
export function cgroupsOf(
  text: string,
  controller: string,
  mounts: Mount[] = cgroupMounts(),
): Cgroup[] {
  return Array.from(text.matchAll(/^\d+:([^:\n]*):(\/.*)$/gm)).flatMap(
    ([, names = '', own = '']) => {
      const isUnified = names === '';
      // A path with `..` lies outside our cgroup namespace, where no mount of ours leads.
      if ((!isUnified && !names.split(',').includes(controller)) || /^\/\.\.(\/|$)/.test(own))
        return [];
      const mounted = mounts.filter(({ type, options }) =>
        isUnified ? type === 'cgroup2' : options.includes(controller),
      );
      const usual = isUnified ? USUAL_MOUNT : `${USUAL_MOUNT}/${controller}`;
      const places = mounted.some(({ path }) => path === usual)
        ? mounted
        : [...mounted, { root: '/', path: usual }];
      const steps = own.split('/').filter(Boolean);
      const lineage = unique([
        own,
        ...steps.map((_, up) => `/${steps.slice(0, -up - 1).join('/')}`),
      ]);
      return lineage.flatMap((path) =>
        places
          .filter(({ root }) => root === '/' || `${path}/`.startsWith(`${root}/`))
          .map(({ root, path: top }) => ({
            path,
            folder: top + path.slice(root === '/' ? 0 : root.length),
          })),
      );
    },
  );
}

export const readCgroupList = (folder: string) => readTextIfAny(`${folder}/cgroup`) ?? '';

/** In bytes. Nothing if the cgroup has no memory limit. */
export function readMemoryLimit({ folder }: Cgroup): { limit: number; shared: number } | undefined {
  const limit = parseInt(
    readTextIfAny(`${folder}/memory.max`) ?? readTextIfAny(`${folder}/memory.limit_in_bytes`) ?? '',
  );
  // Version 2 writes "max" for no limit, and version 1 a number near 2^63.
  if (!Number.isSafeInteger(limit)) return undefined;
  const stat = readTextIfAny(`${folder}/memory.stat`) ?? '';
  // In version 1, `shmem` leaves out the cgroups below.
  const shared = /^total_shmem (\d+)/m.exec(stat) ?? /^shmem (\d+)/m.exec(stat);
  return { limit, shared: Number(shared?.[1] ?? 0) };
}

export function isFrozen({ folder }: Cgroup): boolean {
  const state =
    readTextIfAny(`${folder}/cgroup.events`) ?? readTextIfAny(`${folder}/freezer.state`);
  return /^(frozen 1|FROZEN)$/m.test(state ?? '');
}
