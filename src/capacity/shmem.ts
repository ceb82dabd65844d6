// How the rows of `shm usage` relate to Shmem in /proc/meminfo, which counts the shared memory and
// tmpfs files of the whole machine, but nothing that is in swap or on huge pages.
import { lazy } from '../base/memoised';
import { sum, type Integer } from '../base/numbers';
import { pageSize } from '../host/kernel-limits';
import { pageSizes } from '../processes/page-size';
import { readHugePagePools } from '../procfs/hugepages';
import { readShmem } from '../procfs/meminfo';
import { isInShmFolder, type MemoryUsage, type MemoryUse } from './memory-usage';

/** The types of file system whose files count in Shmem. */
export const TMPFS_TYPES = ['tmpfs', 'devtmpfs'];

type Rows = Pick<MemoryUsage, 'rows' | 'mount'>;

/** What Shmem holds beyond these rows. A file's blocks include its swap, so swap makes it too small. */
export function shmemBeyond(parts: Rows[]): number | undefined {
  const hasHugePages = readHugePagePools().some(({ used }) => used > 0);
  const holders = lazy(
    () => new Map(parts.flatMap(({ rows }) => rows.map((row) => [row.object, row.holders]))),
  );
  const pageSizeOf = pageSizes((object) => holders().get(object) ?? []);
  function inShmem(row: MemoryUse, { mount }: Rows): Integer {
    const { source, object, unnamed, bytes } = row;
    if (isInShmFolder(row)) return TMPFS_TYPES.includes(mount?.type ?? '') ? bytes : 0;
    if (object?.family !== 'sysv' || object.kind !== 'shm')
      return source === 'hugetlbfs' || unnamed?.isHuge ? 0 : bytes;
    return hasHugePages && pageSizeOf(object) !== pageSize() ? 0 : (object.resident ?? bytes);
  }
  const shmem = readShmem();
  const found = sum(parts.flatMap((part) => part.rows.map((row) => inShmem(row, part))));
  return shmem === undefined ? undefined : Math.max(0, shmem - Number(found));
}
