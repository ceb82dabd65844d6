import { lazy } from '../base/memoised';
import { isFolder, type IpcObject } from '../base/objects';
import { measureLimits } from '../capacity/limits';
import { MemoryMeter } from '../capacity/memory-usage';
import { listObjects } from '../ipc/listing';
import { Inspector } from '../processes/inspector';

/** One look at a host or container, which all checks share. Each part is read when first needed. */
export class Look {
  readonly listing = listObjects({ folders: true });
  /** Without folders. */
  readonly objects: IpcObject[] = this.listing.objects.filter((object) => !isFolder(object));
  private readonly meter = new MemoryMeter();
  readonly inspector = new Inspector(this.listing.objects, {
    everything: this.listing.objects,
    observe: this.meter.finder.observe,
  });
  readonly memory = lazy(() => this.meter.usage(this.listing, this.inspector.survey));
  readonly limits = lazy(() => measureLimits(this.listing, () => this.memory().rows));

  /** `now` is in seconds since 1970. */
  constructor(readonly now = Date.now() / 1000) {}
}
