// Enters the calls that the tracer has read in the ledger.
import { lstatSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { fsPath } from '../base/text';
import { fileIdentity, sysvIdentity } from '../record-reader/format';
import { Opened, type CallRecord } from '../trace/call-record';
import type { Caller } from '../trace/callers';
import type { FileCall, SysvCall } from '../trace/calls';
import type { ObjectCensus } from '../trace/object-census';
import type { TraceEvent } from '../trace/event';
import { entryAt } from '../trace/folders';
import type { Effect, FolderEntry } from '../trace/posix-events';
import { idIn } from '../trace/sysv-events';
import type { Tracer, Witness } from '../trace/tracer';
import type { Ledger } from './ledger';
import { onlyLists } from './listing-programs';

/** How much earlier than the end of mkdir a folder may have been born, in milliseconds. */
const BIRTH_SLACK = 1000;

const nameAt = ({ namespace, folder, name }: Omit<FolderEntry, 'isFolder'>) =>
  `${namespace ?? ''}/${folder}/${name}`;

export class Bookkeeper implements Witness {
  /** The identity of each file that was seen getting its name, as unlink does not give one. */
  private readonly names = new Map<string, string>();
  /** For each file with several of those names, how many more than one. */
  private readonly extraNames = new Map<string, number>();
  private lastCaller: { caller: Caller; onlyLooks: boolean } | undefined;

  constructor(
    private readonly tracer: Tracer,
    private readonly ledger: Ledger,
    private readonly bootedAt: () => number,
  ) {}

  private create(identity: string, key: number, { time }: CallRecord, caller: Caller): void {
    // Until the first census, the opening of an old object could pass for a creation.
    if (time <= this.tracer.started) return this.ledger.use(identity, caller, time);
    this.ledger.create(identity, key, caller, time, Math.floor(this.bootedAt() + time));
  }

  private use(identity: string, record: CallRecord, caller: Caller): void {
    if (this.lastCaller?.caller !== caller) {
      this.lastCaller = { caller, onlyLooks: onlyLists(caller) };
      if (this.lastCaller.onlyLooks) this.tracer.probe.ignoreUsesBy(record);
    }
    if (this.lastCaller.onlyLooks) return;
    if (!this.ledger.entries.has(identity)) this.tracer.noteGrowth();
    this.ledger.use(identity, caller, record.time);
  }

  sysvCall(call: SysvCall, record: CallRecord, caller: Caller, event?: TraceEvent): void {
    const id = idIn(call, record);
    if (id < 0 || event?.error) return;
    const identity = sysvIdentity(record.namespace, call.kind, id);
    if (!event) this.use(identity, record, caller);
    else if (event.event === 'remove') this.ledger.drop(identity);
    else this.create(identity, event.key ?? 0, record, caller);
  }

  /** Only in our own folders: a container could put a link or a mount that hangs in their place. */
  private statAt({ folder, name, namespace }: FolderEntry) {
    const top = namespace === undefined ? this.tracer.folders[folder] : undefined;
    return top === undefined ? undefined : tolerate(() => lstatSync(fsPath(`${top}/${name}`)));
  }

  private addName(place: FolderEntry, identity: string): void {
    if (this.names.get(nameAt(place)) !== identity) this.removeName(place);
    this.names.set(nameAt(place), identity);
  }

  private removeName(place: FolderEntry): void {
    const identity = this.names.get(nameAt(place));
    if (identity === undefined) return;
    this.names.delete(nameAt(place));
    const extra = this.extraNames.get(identity) ?? 0;
    if (extra > 1) this.extraNames.set(identity, extra - 1);
    else if (extra === 1) this.extraNames.delete(identity);
    else this.ledger.drop(identity);
  }

  /** mkdir gives no inode, so the folder is looked at now. By then it may be another. */
  private addFolder(place: FolderEntry, record: CallRecord, caller: Caller): void {
    const stats = this.statAt(place);
    if (!stats?.isDirectory()) return;
    const identity = fileIdentity(stats.dev, stats.ino);
    const isOlder = (stats.birthtimeMs || Infinity) < this.bootedAt() + record.time - BIRTH_SLACK;
    if (isOlder || this.ledger.entries.get(identity)?.made)
      return this.use(identity, record, caller);
    this.addName(place, identity);
    this.create(identity, 0, record, caller);
  }

  /** A link or a rename. The file keeps its history, and the caller has used it. */
  private addFurtherName(place: FolderEntry, record: CallRecord, caller: Caller): void {
    const source = record.paths[0] && entryAt(record.paths[0]);
    let identity =
      source?.folder && this.names.get(nameAt({ ...place, ...source, folder: source.folder }));
    if (identity) {
      this.extraNames.set(identity, (this.extraNames.get(identity) ?? 0) + 1);
      this.addName(place, identity);
    } else {
      const stats = this.statAt(place);
      identity = stats && fileIdentity(stats.dev, stats.ino);
      this.removeName(place);
    }
    if (identity) this.use(identity, record, caller);
  }

  fileCall({ action }: FileCall, record: CallRecord, caller: Caller, effect: Effect): void {
    const { create: added, remove: removed } = effect;
    if (record.opened !== Opened.nothing) {
      const identity = fileIdentity(record.device, record.inode);
      const isNew = added || record.opened === Opened.created || record.opened === Opened.unnamed;
      if (!isNew) return this.use(identity, record, caller);
      if (added) this.addName(added, identity);
      else this.tracer.noteGrowth();
      return this.create(identity, 0, record, caller);
    }
    if (added && action === 'mkdir') this.addFolder(added, record, caller);
    else if (added) this.addFurtherName(added, record, caller);
    if (removed) this.removeName(removed);
  }

  namespaceReused(namespace: number): void {
    this.ledger.dropAll((identity) => identity.startsWith(`${namespace}:`));
  }

  census({ namespaces, files }: ObjectCensus): void {
    this.ledger.dropAll((identity) => {
      const colon = identity.indexOf(':');
      if (colon < 0) return !files.has(identity);
      const inventory = namespaces.get(Number(identity.slice(0, colon)));
      return !inventory?.keys.has(identity.slice(colon + 1));
    });
    for (const [name, identity] of this.names) if (!files.has(identity)) this.names.delete(name);
    for (const identity of this.extraNames.keys())
      if (!files.has(identity)) this.extraNames.delete(identity);
  }
}
