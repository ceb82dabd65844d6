// What `top` knows: the latest sample, each queue's recent depths, and what the user asked to see.
import { unlessFailure } from '../base/errors';
import { compare, type Integer } from '../base/numbers';
import { lastActive, type IpcObject, type Kind } from '../base/objects';
import { percentOf, type Limit } from '../capacity/limit';
import { Look } from '../doctor/look';
import type { Diagnosis } from '../doctor/doctor';
import { userName } from '../host/accounts';
import { bytesOf, messagesOf } from '../ipc/contents';
import { formatKey, refOf } from '../ipc/refs';
import { inspectionBy, objectColumns, type ObjectColumn } from '../output/object-columns';
import { refOrder } from '../output/object-listing';
import type { Place } from '../processes/containers/places';
import { Inspector } from '../processes/inspector';
import type { Holder } from '../processes/holdings';
import { enter, hasEnded } from '../processes/containers/tour';
import { isWaiting } from '../processes/waits';
import { Containers } from './containers';
import { Findings } from './findings';

export const SORTS = ['load', 'idle', 'owner', 'ref'] as const;
const TREND_LENGTH = 12;

export class Model {
  objects: IpcObject[] = [];
  limits: Limit[] = [];
  diagnoses: Diagnosis[] = [];
  /** What could not be seen. */
  gaps: string[] = [];
  inspector = new Inspector([]);
  columns: ObjectColumn[] = [];
  sort: (typeof SORTS)[number] = 'load';
  reversed = false;
  filter = '';
  /** Set while they are shown in place of the objects. */
  containers: Containers | undefined;
  /** The container whose objects are shown. */
  opened: { place: Place; name: string; leave: () => void } | undefined;
  private readonly containerList = new Containers();
  private findings = new Findings();
  /** By ref, oldest first. A queue that has stayed empty has none. */
  private depths = new Map<string, number[]>();
  private samples = 0;
  private ordered: { key: string; panes: Record<Kind, IpcObject[]> } | undefined;

  /** Shows the list of containers, or else the objects of `place`. */
  show(place?: Place): void {
    this.opened?.leave();
    this.opened = undefined;
    this.containers = place ? undefined : this.containerList;
    this.findings = new Findings();
    this.depths = new Map();
    this.samples = 0;
    this.ordered = undefined;
    const name = place?.container;
    if (!place || name === undefined) return;
    const leave = unlessFailure(() => enter({ ...place, shares: { ipc: false, shm: false } }));
    // It may have ended since the list was made.
    if (leave) this.opened = { place, name, leave };
    else this.containers = this.containerList;
  }

  sample(): void {
    if (this.opened && hasEnded(this.opened.place)) this.show();
    if (this.containers) {
      this.gaps = this.containers.sample();
      return;
    }
    const look = new Look();
    const { objects, inspector, listing } = look;
    this.objects = objects;
    this.inspector = inspector;
    this.columns = objectColumns(inspectionBy(() => inspector));
    this.limits = look.limits().filter((limit) => percentOf(limit) !== undefined);
    this.diagnoses = this.findings.update(look);
    this.gaps = [...listing.gaps, inspector.gap() ?? ''].filter(Boolean);
    this.recordDepths();
    this.samples++;
  }

  private recordDepths(): void {
    const before = this.depths;
    this.depths = new Map();
    for (const object of this.objects) {
      const depth = messagesOf(object);
      if (depth === undefined || (depth === 0 && before.size === 0)) continue;
      const ref = refOf(object);
      const history = [...(before.get(ref) ?? (this.samples > 0 ? [0] : [])), depth].slice(
        -TREND_LENGTH,
      );
      if (history.some(Boolean)) this.depths.set(ref, history);
    }
  }

  trendOf(queue: IpcObject): number[] | undefined {
    return this.depths.get(refOf(queue));
  }

  waitersOf(object: IpcObject): Holder[] {
    return this.inspector.holdersOf(object).filter(isWaiting);
  }

  /** Ascending order puts the most interesting first. */
  private sortKey(object: IpcObject): Integer | string {
    if (this.sort === 'idle') return -lastActive(object);
    if (this.sort === 'owner') return userName(object.uid);
    if (this.sort === 'ref') return refOrder(object);
    if (object.kind === 'shm') return -(bytesOf(object) ?? 0);
    return -(object.kind === 'msg' ? (messagesOf(object) ?? 0) : this.waitersOf(object).length);
  }

  private passes(object: IpcObject, wanted: string): boolean {
    const label = object.family === 'sysv' ? formatKey(object.key) : object.name;
    return `${refOf(object)} ${label} ${userName(object.uid)}`.toLowerCase().includes(wanted);
  }

  private order(kind: Kind): IpcObject[] {
    const wanted = this.filter.toLowerCase();
    const direction = this.reversed ? -1 : 1;
    return this.objects
      .filter((object) => object.kind === kind && (!wanted || this.passes(object, wanted)))
      .map((object) => ({ object, key: this.sortKey(object) }))
      .sort((a, b) => direction * compare(a.key, b.key))
      .map(({ object }) => object);
  }

  /** The objects of each kind, filtered and sorted. Moving the cursor does not sort again. */
  panes(): Record<Kind, IpcObject[]> {
    const key = [this.samples, this.sort, this.reversed, this.filter].join();
    if (this.ordered?.key !== key) {
      const panes = { msg: this.order('msg'), sem: this.order('sem'), shm: this.order('shm') };
      this.ordered = { key, panes };
    }
    return this.ordered.panes;
  }
}
