// Whether a segment is on huge pages. The kernel says so only in the maps of a process.
import { statfsSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { lazy } from '../base/memoised';
import { isHugePath, type IpcObject } from '../base/objects';
import { shmFolder } from '../host/ipc-folders';
import { pageSize } from '../host/kernel-limits';
import { folderOf } from '../ipc/posix';
import { readHugePagePools } from '../procfs/hugepages';
import { mappingPageSize } from '../procfs/maps';
import type { Holder } from './holdings';

/** Gives a function that tells a segment's page size, where that can be known without attaching. */
export function pageSizes(holdersOf: (object: IpcObject) => Holder[]) {
  // Segments with the same page size share a device, and smaps is slow to read.
  const byDevice = new Map<number, number | undefined>();
  const ofFolder = lazy(() => tolerate(() => statfsSync(shmFolder()).bsize));
  const hugeSizes = lazy(() =>
    readHugePagePools().flatMap((pool) => (pool.used > 0 ? pool.pageSize : [])),
  );
  return (object: IpcObject): number | undefined => {
    if (object.kind !== 'shm') return undefined;
    if (object.family === 'posix')
      return isHugePath(object.name)
        ? tolerate(() => statfsSync(folderOf(object)).bsize)
        : ofFolder();
    const { process, mapping } = holdersOf(object)[0] ?? {};
    if (!process || !mapping) {
      const mayBeHuge = hugeSizes().some((size) => Number(object.resident ?? 0) % size === 0);
      return mayBeHuge ? undefined : pageSize();
    }
    const size =
      byDevice.get(mapping.device) ??
      (tolerate(() => mappingPageSize(mapping.start, process.folder)) || undefined);
    byDevice.set(mapping.device, size);
    return size;
  };
}
