// /proc/meminfo.
import { readTextIfAny } from '../base/files';

export const readMeminfo = () => readTextIfAny('/proc/meminfo') ?? '';

/** In the file's own unit: KiB, or a count. */
export function meminfoField(meminfo: string, name: string): number | undefined {
  const digits = new RegExp(`^${name}: +(\\d+)`, 'm').exec(meminfo)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** The bytes of all shared memory and tmpfs files that are in RAM. hugetlbfs is not among them. */
export function readShmem(): number | undefined {
  const kilobytes = meminfoField(readMeminfo(), 'Shmem');
  return kilobytes === undefined ? undefined : kilobytes * 1024;
}
