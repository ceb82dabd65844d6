// Where shared memory went, each thing once. Nothing is attached, and no contents are read.
import { formatSize } from '../base/format';
import { compare, sum, type Integer } from '../base/numbers';
import type { IpcObject, PosixObject } from '../base/objects';
import { plural } from '../base/text';
import { hugeMounts } from '../host/huge-mounts';
import { sharedParts, shmMount, viewedProcessFolder } from '../host/ipc-folders';
import { shmSpace } from '../host/shm-space';
import { listObjects, type Listing } from '../ipc/listing';
import { refOf } from '../ipc/refs';
import { listHugeFiles } from '../ipc/shm/huge-files';
import type { Mount } from '../procfs/mountinfo';
import { fileKey, type Holder } from '../processes/holdings';
import { ProcessSurvey } from '../processes/process-survey';
import { scopeFor } from '../processes/scan-scope';
import { UnnamedMemoryFinder, type UnnamedMemory } from '../processes/unnamed-memory';

export type MemorySource =
  'sysv' | 'posix' | 'folder' | 'tmpfs' | 'unaccounted' | UnnamedMemory['source'];

export interface MemoryUse {
  source: MemorySource;
  name: string;
  /** In memory or swap. */
  bytes: Integer;
  /** What it would take if all of it were written. */
  size: Integer;
  uid: number | undefined;
  holders: Holder[];
  object?: IpcObject;
  /** For what has no name any more. */
  unnamed?: UnnamedMemory;
  /** Only after `withPrograms`. */
  program?: string | undefined;
}

export interface MemoryUsage {
  /** Largest first. */
  rows: MemoryUse[];
  /** What could not be seen or measured. */
  gaps: string[];
  /** The mount that /dev/shm is on. */
  mount: Mount | undefined;
}

export const isInShmFolder = ({ source }: MemoryUse) =>
  ['posix', 'folder', 'unlinked', 'unaccounted'].includes(source);

/** Pass `finder.observe` to a survey, and then that survey to `usage`. */
export class MemoryMeter {
  readonly finder = new UnnamedMemoryFinder(hugeMounts());
  /** Files that are in a row already, so that hard links count once. */
  private readonly counted = new Set<string>();

  private isFirst(device: number, inode: number): boolean {
    const key = fileKey(device, inode);
    return !this.counted.has(key) && Boolean(this.counted.add(key));
  }

  private ofFile(object: PosixObject): Pick<MemoryUse, 'source' | 'bytes' | 'size'> | undefined {
    const { tree, device, inode, resident, size } = object;
    if (!tree)
      return this.isFirst(device, inode) ? { source: 'posix', bytes: resident, size } : undefined;
    const own = Array.from(tree.entries).flatMap(([each, entry]) =>
      this.isFirst(device, each) ? entry : [],
    );
    return {
      source: 'folder',
      bytes: sum(own.map((entry) => entry.resident)),
      size: sum(own.map((entry) => entry.size)),
    };
  }

  private ofObject(object: IpcObject, survey: ProcessSurvey): MemoryUse | [] {
    if (object.kind === 'msg' || (object.family === 'sysv' && object.kind === 'sem')) return [];
    const amount =
      object.family === 'posix'
        ? this.ofFile(object)
        : {
            source: 'sysv' as const,
            bytes: sum([object.resident ?? object.bytes, object.swapped ?? 0]),
            size: object.bytes,
          };
    if (!amount) return [];
    const { source, bytes, size } = amount;
    return {
      source,
      name: refOf(object),
      bytes,
      size,
      uid: object.uid,
      holders: survey.holdersOf(object),
      object,
    };
  }

  private hugeFiles(held: UnnamedMemory[]): MemoryUse[] {
    const holders = new Map(held.map((memory) => [memory.key, memory.holders]));
    return listHugeFiles().flatMap((object): MemoryUse | [] => {
      const { name, device, inode, uid, size, resident: bytes } = object;
      if (size + bytes === 0 || !this.isFirst(device, inode)) return [];
      const holding = holders.get(fileKey(device, inode)) ?? [];
      return { source: 'hugetlbfs', name, bytes, size, uid, holders: holding, object };
    });
  }

  /** `listing` must have folders. */
  usage(listing: Listing, survey: ProcessSurvey): MemoryUsage {
    // Files come before folders, so that a file keeps its bytes if a folder links to it.
    const rows = listing.objects.flatMap((object) => this.ofObject(object, survey));
    rows.push(...this.hugeFiles(this.finder.result(this.counted)));
    const members = survey.members();
    const isShmShared = sharedParts()?.shm ?? false;
    const isElsewhere = ({ source, holders }: UnnamedMemory) =>
      source === 'unlinked'
        ? isShmShared
        : viewedProcessFolder() !== '/proc/self' &&
          !holders.some(({ process }) => members.has(process));
    const unnamed = this.finder.result(this.counted).filter((memory) => !isElsewhere(memory));

    const inFiles = sum(rows.filter(isInShmFolder).map(({ bytes }) => bytes));
    let rest = (shmSpace().bytes?.used ?? Infinity) - Number(inFiles);
    // Those that were measured come first, as the others cannot take more than is left then.
    for (const memory of unnamed.sort((a, b) => Number(b.isExact) - Number(a.isExact))) {
      const { source, path, uid, size, bytes, isExact, holders } = memory;
      const taken = source === 'unlinked' && !isExact ? Math.max(0, Math.min(bytes, rest)) : bytes;
      if (source === 'unlinked') rest -= taken;
      const name =
        source === 'anonymous' && path.startsWith('/')
          ? 'shared mapping'
          : source === 'memfd'
            ? path.slice(1)
            : path;
      rows.push({ source, name, bytes: taken, size, uid, holders, unnamed: memory });
    }
    if (rest > 0 && rest < Infinity && !isShmShared)
      rows.push({
        source: 'unaccounted',
        name: whyUnaccounted(listing, survey),
        bytes: rest,
        size: rest,
        uid: undefined,
        holders: [],
      });

    const estimates = unnamed.filter(({ isExact }) => !isExact);
    const most = formatSize(sum(estimates.map(({ size }) => size)));
    const gaps = [
      // Queues take no shared memory.
      ...Array.from(listing.gaps).filter((gap) => !gap.startsWith('POSIX queues')),
      estimates.length > 0 &&
        `for ${plural(estimates.length, 'mapping')} (${most}) the size is shown, as only root on the host can see how much of one is in memory`,
    ];
    return {
      rows: rows.sort((a, b) => compare(b.bytes, a.bytes)),
      gaps: gaps.filter((gap) => gap !== false),
      mount: shmMount(),
    };
  }
}

function whyUnaccounted({ objects }: Listing, survey: ProcessSurvey): string {
  if (objects.some((object) => object.family === 'posix' && object.tree?.obstacle))
    return 'probably in folders that could not be read in full';
  if (survey.gap()) return 'probably removed files, held by processes that we may not look at';
  return survey.isInContainer
    ? 'probably removed files, held by a process in another container or on the host'
    : 'probably removed files in transit on a socket, or files hidden under a mount';
}

/** Lists the objects, and gives the function that reads the processes and measures. */
export function startMeasuring(): () => MemoryUsage {
  const listing = listObjects({ kinds: ['sem', 'shm'], folders: true });
  return () => {
    const meter = new MemoryMeter();
    const scope = { ...scopeFor(listing.objects), sysvWaits: false, readsAll: true };
    const survey = new ProcessSurvey(scope, meter.finder.observe);
    const usage = meter.usage(listing, survey);
    return { ...usage, gaps: usage.gaps.concat(survey.gap() ?? []) };
  };
}

export const measureMemory = () => startMeasuring()();
