// What was made during the trace and is still there.
import { addTo } from '../base/collections';
import { tolerate } from '../base/errors';
import { KINDS } from '../base/objects';
import { fileNames } from '../host/ipc-folders';
import { refOf } from '../ipc/refs';
import { listSysv } from '../ipc/sysv';
import type { TraceEvent } from './event';
import { objectAt, type FolderPaths } from './folders';
import { FOLDERS } from './call-record';

export interface Maker {
  command: string | undefined;
  refs: string[];
}

const FIRST_CHECK = 50_000;
const COMMANDS_SHARED = 1000;

export class Leftovers {
  /** The command that made each ref. */
  private made = new Map<string, string | undefined>();
  /** One copy of each recent command, for all that it made. */
  private readonly commands = new Map<string | undefined, string | undefined>();
  private nextCheck = FIRST_CHECK;

  constructor(private readonly folders: FolderPaths) {}

  add({ event, ref, error, actor }: TraceEvent): void {
    const command = actor.command || undefined;
    if (error || ref === undefined) return;
    if (event === 'remove') {
      this.made.delete(ref);
      return;
    }
    if (this.commands.size > COMMANDS_SHARED) this.commands.clear();
    if (!this.commands.has(command)) this.commands.set(command, command);
    this.made.set(ref, this.commands.get(command));
    // Otherwise objects whose removal was not seen would pile up.
    if (this.made.size >= this.nextCheck) this.forgetWhatIsGone();
  }

  private forgetWhatIsGone(): void {
    if (this.made.size === 0) return;
    const kept = new Map<string, string | undefined>();
    const keep = (ref: string) => this.made.has(ref) && kept.set(ref, this.made.get(ref));
    for (const kind of KINDS) for (const object of listSysv(kind)) keep(refOf(object));
    for (const folder of FOLDERS) {
      const path = this.folders[folder];
      // Names are enough, and a `stat` of each file would hold up the trace.
      for (const name of path === undefined ? [] : (tolerate(() => fileNames(path)) ?? []))
        for (const isFolder of [false, true]) keep(objectAt(folder, name, isFolder).ref);
    }
    // Queues that cannot be listed are taken to be there.
    if (this.folders.mqueue === undefined)
      for (const ref of this.made.keys()) if (ref.startsWith('msg:/')) keep(ref);
    this.made = kept;
    this.nextCheck = Math.max(FIRST_CHECK, 2 * this.made.size);
  }

  /** The command that left the most comes first. */
  byCommand(): Maker[] {
    this.forgetWhatIsGone();
    const groups = new Map<string | undefined, string[]>();
    for (const [ref, command] of this.made) addTo(groups, command, ref);
    return Array.from(groups, ([command, refs]) => ({ command, refs })).sort(
      (a, b) => b.refs.length - a.refs.length,
    );
  }
}
