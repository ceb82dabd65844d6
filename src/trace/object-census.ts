// A listing of what exists, which makes up for calls that the probe did not see.
import { lstatSync } from 'node:fs';
import { getOrSet } from '../base/collections';
import { inOwnScope } from '../base/command-scope';
import { tolerate } from '../base/errors';
import { KINDS } from '../base/objects';
import { fsPath } from '../base/text';
import { fileNames, hasShmFolder, queueFolder, shmFolder } from '../host/ipc-folders';
import { currentNamespace } from '../host/namespace';
import { refOf } from '../ipc/refs';
import { visitSysv } from '../ipc/sysv';
import { Tour } from '../processes/containers/tour';
import { fileIdentity } from '../record-reader/format';
import { objectAt } from './folders';
import type { Coverage } from './probe-code';

/** The objects of an IPC namespace. */
export interface Inventory {
  /** By ref: the key of each System V object, and 0 for each POSIX queue. */
  keys: Map<string, number>;
  /** Whether all that were there at the start are among them. */
  hasSysv: boolean;
  hasQueues: boolean;
}

export interface ObjectCensus {
  /** By inode number. */
  namespaces: Map<number, Inventory>;
  /** The identities of POSIX objects and folders, if uses are covered. */
  files: Set<string>;
}

export function takeCensus({ withUses, allNamespaces }: Coverage): ObjectCensus {
  const census: ObjectCensus = { namespaces: new Map(), files: new Set() };
  const namesIn = (folder: string) => tolerate(() => fileNames(folder));
  function addFiles(folder: string, names: string[] = []): void {
    for (const name of names) {
      const stats = tolerate(() => lstatSync(fsPath(`${folder}/${name}`)));
      if (stats) census.files.add(fileIdentity(stats.dev, stats.ino));
    }
  }
  function addCurrent(): void {
    const keys = new Map<string, number>();
    const inventory = { keys, hasSysv: true, hasQueues: false };
    const noteGap = () => (inventory.hasSysv = false);
    // A listing of a busy table can miss an object, whose next opening would pass for its creation.
    for (const kind of [...KINDS, ...KINDS])
      if (!visitSysv(kind, (object) => keys.set(refOf(object), object.key), noteGap)) noteGap();
    const queues = queueFolder() ? namesIn(queueFolder()) : undefined;
    inventory.hasQueues = queues !== undefined;
    for (const name of queues ?? []) keys.set(objectAt('mqueue', name, false).ref, 0);
    census.namespaces.set(currentNamespace(), inventory);
    if (!withUses) return;
    addFiles(queueFolder(), queues);
    if (hasShmFolder()) addFiles(shmFolder(), namesIn(shmFolder()));
  }
  inOwnScope(() => Tour.of(allNamespaces).visit(addCurrent));
  return census;
}

/** IPC_CREAT and O_CREAT give an object whether or not it existed, so we keep track of those that do. */
export class Inventories {
  private all = new Map<number, Inventory>();

  of(namespace: number): Inventory {
    const unknown = (): Inventory => ({ keys: new Map(), hasSysv: false, hasQueues: false });
    return getOrSet(this.all, namespace, unknown);
  }

  has(namespace: number): boolean {
    return this.all.has(namespace);
  }

  noteNewNamespace(namespace: number): void {
    this.all.set(namespace, { keys: new Map(), hasSysv: true, hasQueues: true });
  }

  /** For after calls were missed. An object that was made during the census will seem to be old. */
  replace(census: ObjectCensus): void {
    this.all = census.namespaces;
  }

  /** Forgets the objects that are gone, though no removal was seen. */
  prune(census: ObjectCensus): void {
    for (const [namespace, { keys }] of this.all) {
      const now = census.namespaces.get(namespace);
      if (!now) this.all.delete(namespace);
      for (const ref of now ? keys.keys() : []) {
        const wasListed = ref.startsWith('msg:/') ? now?.hasQueues : now?.hasSysv;
        if (wasListed && !now?.keys.has(ref)) keys.delete(ref);
      }
    }
  }
}
