// The kernel's limits, each beside what is used of it.
import { tolerate } from '../base/errors';
import { formatSize } from '../base/format';
import { lazy } from '../base/memoised';
import { narrow, type Integer } from '../base/numbers';
import { typeOf, type IpcObject, type ObjectType } from '../base/objects';
import { pageSize, sysvLimits } from '../host/kernel-limits';
import { sharedParts } from '../host/ipc-folders';
import { shmSpace } from '../host/shm-space';
import type { Listing } from '../ipc/listing';
import { readHugePagePools } from '../procfs/hugepages';
import { sysctl } from '../procfs/sysctl';
import type { Limit, Share } from './limit';
import { isInShmFolder, measureMemory, type MemoryUse } from './memory-usage';

export const SHM_FOLDER = '/dev/shm';

function total(objects: IpcObject[], share: (object: IpcObject) => Integer): Integer {
  let amount = 0n;
  for (const object of objects) {
    const part = share(object);
    if (part) amount += BigInt(part);
  }
  return narrow(amount);
}

function filesOf({ object, uid = 0 }: MemoryUse): Share[] {
  const entries = object?.family === 'posix' ? object.tree?.entries.values() : undefined;
  return entries
    ? Array.from(entries, (entry) => ({ uid: entry.uid, used: 1 }))
    : [{ uid, used: 1 }];
}

function shmFolderLimits(memory: () => MemoryUse[]): Limit[] {
  const { bytes, files } = shmSpace();
  const owned = () => memory().filter((row) => isInShmFolder(row) && row.uid !== undefined);
  const common = { sysctl: undefined, limit: undefined };
  return [
    {
      name: SHM_FOLDER,
      description: 'POSIX shared memory',
      unit: 'bytes',
      ...common,
      ...bytes,
      shares: () => owned().map(({ uid = 0, bytes: used }) => ({ uid, used })),
    },
    {
      name: '/dev/shm:inodes',
      description: 'files in /dev/shm',
      unit: 'files',
      ...common,
      ...files,
      shares: () => owned().flatMap(filesOf),
    },
  ];
}

function hugePageLimits(): Limit[] {
  return readHugePagePools().flatMap(({ pageSize: size, total: limit, used }, at) =>
    at > 0 && limit === 0
      ? []
      : {
          name: at === 0 ? 'hugepages' : `hugepages:${formatSize(size)}`,
          description: `pool of ${formatSize(size)} huge pages`,
          unit: 'pages',
          sysctl: at === 0 ? 'vm.nr_hugepages' : undefined,
          limit,
          used,
          isSizedToFit: true,
        },
  );
}

/**
 * `queueBytes` is from a `QueueLedger`. `memory` is called only to name the owners of a full /dev/shm.
 * With -A, a container has no rows for what it shares with an earlier place.
 */
export function measureLimits(
  { objects, incomplete }: Listing,
  queueBytes: Limit[],
  memory = lazy(() => measureMemory().rows),
): Limit[] {
  const kernel = sysvLimits();
  const page = BigInt(pageSize());

  function cap(name: string, unit: string, description: string): Limit {
    if (!(name in kernel)) {
      const setting = `fs.mqueue.${name}`;
      return { name, description, unit, sysctl: setting, limit: tolerate(() => sysctl(setting)) };
    }
    const setting = name.startsWith('sem') ? 'kernel.sem' : `kernel.${name}`;
    return { name, description, unit, sysctl: setting, limit: kernel[name as keyof typeof kernel] };
  }

  const isUnlisted = (type: ObjectType) =>
    incomplete.has(type) && !objects.some((object) => typeOf(object) === type);

  function pool(
    limit: Limit,
    type: ObjectType,
    amount: (object: IpcObject) => Integer = () => 1,
  ): Limit {
    const [family, kind] = type.split(' ');
    const share = (object: IpcObject) =>
      object.family === family && object.kind === kind ? amount(object) : 0;
    const shares = () => objects.map((object) => ({ uid: object.uid, used: share(object) }));
    return { ...limit, shares, used: isUnlisted(type) ? undefined : total(objects, share) };
  }

  const semaphores = (set: IpcObject) => ('nsems' in set ? set.nsems : 0);
  const pages = (segment: IpcObject) =>
    'bytes' in segment ? (BigInt(segment.bytes) + page - 1n) / page : 0;
  const shared = sharedParts();
  const sysv = () => [
    pool(cap('msgmni', 'queues', 'System V queues'), 'sysv msg'),
    cap('msgmnb', 'bytes', 'size of a new queue'),
    cap('msgmax', 'bytes', 'size of one message'),
    pool(cap('semmni', 'sets', 'System V semaphore sets'), 'sysv sem'),
    pool(cap('semmns', 'semaphores', 'semaphores in all sets'), 'sysv sem', semaphores),
    cap('semmsl', 'semaphores', 'semaphores in one set'),
    cap('semopm', 'operations', 'operations in one call'),
    pool(cap('shmmni', 'segments', 'System V segments'), 'sysv shm'),
    pool(cap('shmall', 'pages', 'pages in all segments'), 'sysv shm', pages),
    cap('shmmax', 'bytes', 'size of one segment'),
  ];
  const queues = () => [
    pool(cap('queues_max', 'queues', 'POSIX queues'), 'posix msg'),
    cap('msg_max', 'messages', 'length of a POSIX queue'),
    cap('msgsize_max', 'bytes', 'size of a POSIX message'),
  ];
  return [
    ...(shared?.ipc ? [] : sysv()),
    ...(shared?.shm ? [] : shmFolderLimits(memory)),
    ...(shared?.ipc ? [] : queues()),
    ...queueBytes,
    ...(shared ? [] : hugePageLimits()),
  ];
}
