// What was made during the trace and is still there.
import { addTo, getOrSet } from '../base/collections';
import { tolerate } from '../base/errors';
import { KINDS } from '../base/objects';
import { fileNames, hasShmFolder, queueFolder, shmFolder } from '../host/ipc-folders';
import { refOf } from '../ipc/refs';
import { listSysv } from '../ipc/sysv';
import { Tour } from '../processes/containers/tour';
import type { TraceEvent } from './event';
import { objectAt } from './folders';

export interface Maker {
  /** With its container, if it ran in one. */
  command: string | undefined;
  refs: string[];
}

/** The command that made each ref. */
type Made = Map<string, string | undefined>;

const emptyMade = (): Made => new Map();

const FIRST_CHECK = 50_000;
const COMMANDS_SHARED = 1000;

/** Those of `made` that are in the namespace and the /dev/shm that we are in. */
function keepExisting(made: Made, kept: Made): void {
  const keep = (ref: string) => made.has(ref) && kept.set(ref, made.get(ref));
  for (const kind of KINDS) for (const object of listSysv(kind)) keep(refOf(object));
  const paths = { shm: hasShmFolder() ? shmFolder() : '', mqueue: queueFolder() };
  for (const folder of ['shm', 'mqueue'] as const) {
    // Names are enough, and a `stat` of each file would hold up the trace.
    for (const name of (paths[folder] && tolerate(() => fileNames(paths[folder]))) || [])
      for (const isFolder of [false, true]) keep(objectAt(folder, name, isFolder).ref);
  }
  // Queues that cannot be listed are taken to be there.
  if (!paths.mqueue) for (const ref of made.keys()) if (ref.startsWith('msg:/')) keep(ref);
}

export class Leftovers {
  /** By the `namespace` of the events. */
  private places = new Map<number | undefined, Made>();
  /** One copy of each recent command, for all that it made. */
  private readonly commands = new Map<string | undefined, string | undefined>();
  private untilCheck = FIRST_CHECK;

  add({ event, ref, error, actor, namespace, place }: TraceEvent): void {
    if (error || ref === undefined) return;
    const made = getOrSet(this.places, namespace, emptyMade);
    if (event === 'remove') {
      if (made.delete(ref)) this.untilCheck++;
      return;
    }
    const command = (place ? `${actor.command} in ${place.container}` : actor.command) || undefined;
    if (this.commands.size > COMMANDS_SHARED) this.commands.clear();
    made.set(
      ref,
      getOrSet(this.commands, command, () => command),
    );
    // Otherwise objects whose removal was not seen would pile up.
    if (--this.untilCheck <= 0) this.forgetWhatIsGone();
  }

  private forgetWhatIsGone(): void {
    const before = this.places;
    this.places = new Map();
    const hasContainers = Array.from(before.keys()).some((each) => each !== undefined);
    Tour.of(hasContainers).visit((_, { nsPid, ipcNamespace }) => {
      const namespace = nsPid === undefined ? undefined : ipcNamespace;
      const made = before.get(namespace);
      if (!made?.size) return;
      keepExisting(made, getOrSet(this.places, namespace, emptyMade));
    });
    this.untilCheck = Array.from(this.places.values()).reduce(
      (count, { size }) => count + size,
      FIRST_CHECK,
    );
  }

  /** The command that left the most comes first. */
  byCommand(): Maker[] {
    this.forgetWhatIsGone();
    const groups = new Map<string | undefined, string[]>();
    for (const made of this.places.values())
      for (const [ref, command] of made) addTo(groups, command, ref);
    return Array.from(groups, ([command, refs]) => ({ command, refs })).sort(
      (a, b) => b.refs.length - a.refs.length,
    );
  }
}
