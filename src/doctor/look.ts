import { lazy, memoised } from '../base/memoised';
import { isFolder, type IpcObject } from '../base/objects';
import { measureLimits } from '../capacity/limits';
import { MemoryMeter } from '../capacity/memory-usage';
import { listObjects } from '../ipc/listing';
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
  readonly limits = lazy(() => measureLimits(this.listing, () => this.memory().rows));
  readonly graph = lazy(() => new WaitGraph(this));
  /** Several checks ask about the same objects. */
  readonly judge = memoised((object: IpcObject) => this.inspector.judge(object));

  /** `now` is in seconds since 1970. */
  constructor(readonly now = Date.now() / 1000) {}

  seesEveryHolder(): boolean {
    const { hasUnseenHolders, whyHidden, sharesIpcWithHost } = this.inspector.survey;
    return !hasUnseenHolders && whyHidden === undefined && !sharesIpcWithHost;
  }
}
