// The kernel's limits, each beside what is used of it.
import { statfsSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { compare, narrow, type Integer } from '../base/numbers';
import { typeOf, type IpcObject, type ObjectType } from '../base/objects';
import { hasShmFolder, shmFolder } from '../host/ipc-folders';
import { pageSize, sysvLimits } from '../host/kernel-limits';
import type { Listing } from '../ipc/listing';
import { readQueueByteLimit } from '../procfs/limits';
import { sysctl } from '../procfs/sysctl';

export interface Limit {
  name: string;
  description: string;
  unit: string;
  sysctl: string | undefined;
  /** Nothing where there is no limit. */
  limit: Integer | undefined;
  /** Nothing for a cap on one object or call, which cannot run out, or where we cannot see. */
  used?: Integer | undefined;
  /** What each object takes of it. */
  share?: (object: IpcObject) => Integer;
}

const TOP_OWNERS = 3;

export function percentOf({ used, limit }: Limit): number | undefined {
  if (used === undefined || limit === undefined) return undefined;
  return limit > 0 ? (100 * Number(used)) / Number(limit) : 100;
}

function total(objects: IpcObject[], share: (object: IpcObject) => Integer): Integer {
  let amount = 0n;
  for (const object of objects) {
    const part = share(object);
    if (part) amount += BigInt(part);
  }
  return narrow(amount);
}

export function topOwners(
  { share }: Limit,
  objects: IpcObject[],
): { uid: number; used: Integer }[] {
  const byOwner = new Map<number, bigint>();
  for (const object of objects) {
    const part = share?.(object);
    if (part) byOwner.set(object.uid, (byOwner.get(object.uid) ?? 0n) + BigInt(part));
  }
  const owners = Array.from(byOwner, ([uid, used]) => ({ uid, used: narrow(used) }));
  return owners.sort((a, b) => compare(b.used, a.used)).slice(0, TOP_OWNERS);
}

function shmFolderLimits(): Limit[] {
  const space = hasShmFolder() ? tolerate(() => statfsSync(shmFolder())) : undefined;
  const fileIn = (object: IpcObject) =>
    object.family === 'posix' && object.kind !== 'msg' ? object : undefined;
  // A tmpfs without a limit reports zeros.
  const of = (all = 0, free = 0, each = 1) =>
    all ? { limit: all * each, used: (all - free) * each } : { limit: undefined };
  return [
    {
      name: '/dev/shm',
      description: 'POSIX shared memory',
      unit: 'bytes',
      sysctl: undefined,
      ...of(space?.blocks, space?.bfree, space?.bsize),
      share: (object) => fileIn(object)?.resident ?? 0,
    },
    {
      name: '/dev/shm:inodes',
      description: 'files in /dev/shm',
      unit: 'files',
      sysctl: undefined,
      ...of(space?.files, space?.ffree),
      share: (object) => (fileIn(object) ? 1 : 0),
    },
  ];
}

export function measureLimits({ objects, incomplete }: Listing): Limit[] {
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

  function pool(
    limit: Limit,
    type: ObjectType,
    amount: (object: IpcObject) => Integer = () => 1,
  ): Limit {
    const [family, kind] = type.split(' ');
    const share = (object: IpcObject) =>
      object.family === family && object.kind === kind ? amount(object) : 0;
    const unlisted = incomplete.has(type) && !objects.some((object) => typeOf(object) === type);
    return { ...limit, share, used: unlisted ? undefined : total(objects, share) };
  }

  const semaphores = (set: IpcObject) => ('nsems' in set ? set.nsems : 0);
  const pages = (segment: IpcObject) =>
    'bytes' in segment ? (BigInt(segment.bytes) + page - 1n) / page : 0;
  return [
    pool(cap('msgmni', 'queues', 'System V queues'), 'sysv msg'),
    cap('msgmnb', 'bytes', 'what a new queue holds'),
    cap('msgmax', 'bytes', 'one message'),
    pool(cap('semmni', 'sets', 'System V semaphore sets'), 'sysv sem'),
    pool(cap('semmns', 'semaphores', 'semaphores in all sets'), 'sysv sem', semaphores),
    cap('semmsl', 'semaphores', 'semaphores in one set'),
    cap('semopm', 'operations', 'operations in one call'),
    pool(cap('shmmni', 'segments', 'System V segments'), 'sysv shm'),
    pool(cap('shmall', 'pages', 'pages in all segments'), 'sysv shm', pages),
    cap('shmmax', 'bytes', 'one segment'),
    ...shmFolderLimits(),
    pool(cap('queues_max', 'queues', 'POSIX queues'), 'posix msg'),
    cap('msg_max', 'messages', 'messages in a POSIX queue'),
    cap('msgsize_max', 'bytes', 'one POSIX message'),
    {
      name: 'RLIMIT_MSGQUEUE',
      description: 'your POSIX queues in all',
      unit: 'bytes',
      sysctl: undefined,
      limit: readQueueByteLimit(),
    },
  ];
}
