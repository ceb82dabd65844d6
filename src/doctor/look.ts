import { lazy, memoised } from '../base/memoised';
import { isFolder, type IpcObject } from '../base/objects';
import type { Limit } from '../capacity/limit';
import { measureLimits } from '../capacity/measure-limits';
import { MemoryMeter } from '../capacity/memory-usage';
import { QueueLedger } from '../capacity/queue-bytes';
import { listObjects, type Listing } from '../ipc/listing';
import { Inspector } from '../processes/inspector';
import { CoveredFiles } from './covered-files';
import { WaitGraph } from './wait-graph';

/** One look at a host or container, which all checks share. Each part is read when first needed. */
export class Look {
  readonly listing = listObjects({ folders: true });
  /** Without folders. */
  readonly objects: IpcObject[] = this.listing.objects.filter((object) => !isFolder(object));
  private readonly meter = new MemoryMeter();
  readonly covered = new CoveredFiles();
  readonly inspector = new Inspector(this.listing.objects, {
    futexWaits: true,
    everything: this.listing.objects,
    observe: (...seen) => {
      this.meter.finder.observe(...seen);
      this.covered.observe(...seen);
    },
  });
  readonly memory = lazy(() => this.meter.usage(this.listing, this.inspector.survey));
  readonly limits = lazy(() =>
    measureLimits(this.listing, this.queueBytes(), () => this.memory().rows),
  );
  readonly graph = lazy(() => new WaitGraph(this));
  /** Several checks ask about the same objects. */
  readonly judge = memoised((object: IpcObject) => this.inspector.judge(object));

  private readonly queueBytes: () => Limit[];

  /** `now` is in seconds since 1970. With -A, all looks `charge` their queues to one ledger. */
  constructor(
    readonly now = Date.now() / 1000,
    charge?: (listing: Listing) => () => Limit[],
  ) {
    this.queueBytes = charge?.(this.listing) ?? (() => new QueueLedger().add(this.listing)());
  }

  seesEveryHolder(): boolean {
    const { hasUnseenHolders, whyHidden, sharesIpcWithHost } = this.inspector.survey;
    return !hasUnseenHolders && whyHidden === undefined && !sharesIpcWithHost;
  }
}
