import { addTo } from '../base/collections';
import { lazy } from '../base/memoised';
import { isFolder, type IpcObject } from '../base/objects';
import { plural } from '../base/text';
import { READ_AFRESH } from './maps-and-descriptors';
import {
  fileKey,
  holdKey,
  readHoldings,
  type FileObserver,
  type Holder,
  type Holdings,
} from './holdings';
import { ProcessTable } from './process-table';
import type { ScanScope } from './scan-scope';
import { sharedReading } from './containers/shared-reading';

const NOBODY: Holder[] = [];

/** Who holds what, from one reading of each process. With -A, only of those near the container. */
export class ProcessSurvey {
  private readonly shared = sharedReading();
  readonly table = this.shared?.reading.census.table ?? new ProcessTable();
  /** Why some processes are missing altogether, if they are. */
  readonly whyHidden: string | undefined;
  readonly isInContainer = this.table.isInContainer();
  readonly sharesIpcWithHost = this.table.sharesIpcWithHost();
  readonly scans: Holdings[];
  /** Whether some process may hold more than we saw. */
  readonly hasUnseenHolders: boolean;
  /** Whether every process in view showed us what it waits on. */
  readonly seesAllWaits: boolean;
  /** The processes that are in our IPC namespace, or may be. */
  readonly members = lazy(
    () => new Set(this.scans.flatMap((scan) => (scan.sharesNamespace ? scan.process : []))),
  );
  private readonly holders = new Map<string, Holder[]>();
  /** The inodes and ids in the keys of `holders`. They rule most objects out without making a key. */
  private readonly heldNumbers = new Set<number>();

  constructor(scope: ScanScope, observe?: FileObserver) {
    const { shared } = this;
    const processes = shared?.reading.processesFor(shared.place, scope) ?? this.table.all();
    const read = shared?.reading.files ?? READ_AFRESH;
    this.scans = processes.map((process) => readHoldings(process, scope, read, observe));
    for (const { holds } of this.scans)
      for (const [key, holder] of holds) addTo(this.holders, key, holder);
    for (const key of this.holders.keys()) this.heldNumbers.add(Number(key.split(':')[1]));
    this.hasUnseenHolders = this.scans.some(({ hidesHolds }) => hidesHolds);
    this.whyHidden = this.table.whyHidden();
    this.seesAllWaits =
      !this.whyHidden &&
      !this.sharesIpcWithHost &&
      !this.scans.some(({ hidesWaits }) => hidesWaits);
  }

  /** In order of PID. */
  holdersOf(object: IpcObject): Holder[] {
    if (isFolder(object)) {
      const inodes = Array.from(object.tree.entries.keys());
      const all = inodes.flatMap((inode) => this.holders.get(fileKey(object.device, inode)) ?? []);
      const each = new Map(all.map((holder) => [holder.process, holder]));
      return Array.from(each.values()).sort((a, b) => a.process.pid - b.process.pid);
    }
    const mayBeHeld = this.heldNumbers.has(object.family === 'posix' ? object.inode : object.id);
    return (mayBeHeld ? this.holders.get(holdKey(object)) : undefined) ?? NOBODY;
  }

  /** What the user should know about processes that we could not see, in one line. */
  gap(): string | undefined {
    const unseen = this.scans.filter((scan) => scan.hidesHolds || scan.hidesWaits).length;
    const why =
      this.whyHidden ??
      (unseen > 0
        ? `permission to look into ${plural(unseen, 'process', 'processes')} was denied`
        : undefined);
    if (why) return `some holders may be missing: ${why}; run as root on the host to see all`;
    return this.sharesIpcWithHost
      ? "some holders may be missing: this container shares the host's IPC, but cannot see its processes"
      : undefined;
  }
}
