// Which live processes name an object, or have its ftok file.
import { addTo, groupBy } from '../base/collections';
import { tolerate } from '../base/errors';
import { lazy } from '../base/memoised';
import { isHugeFile, ownName, type IpcObject, type PosixObject } from '../base/objects';
import { bitsOfKey, hasProject } from '../ipc/ftok-keys';
import { formatKey, refOf } from '../ipc/refs';
import { readStrings } from '../procfs/process';
import type { Mention } from '../verdict/facts';
import type { KeyFile } from './ftok-files';
import { heldSlotsIn, ipckitTargets } from './ipckit-process';
import { idIn, keysIn, longestWord, mentionsName, refsIn, shmPathIn, wordsIn } from './mentions';
import type { Onlookers } from './onlookers';
import type { Process } from './process-table';

export type ProcessMention = Omit<Mention, 'process'> & { process: Process };

/** One argument or environment entry, and the processes that have it. */
interface Entry {
  text: string;
  by: 'command line' | 'environment';
  processes: Process[];
}

const NONE: ProcessMention[] = [];

export class MentionIndex {
  private readonly byWord = new Map<string, Entry[]>();
  private readonly byKey = new Map<number, { entry: Entry; isPlain: boolean }[]>();
  private readonly byId = new Map<number, Entry[]>();
  /** By a ref with an id, a key or a name. */
  private readonly byRef = new Map<string, (() => ProcessMention[])[]>();
  private readonly keyFiles: Map<number, KeyFile[]>;

  constructor(
    processes: Process[],
    self: Process | undefined,
    private readonly onlookers: Onlookers,
    keyFiles: KeyFile[],
  ) {
    this.keyFiles = groupBy(keyFiles, ({ bits }) => bits);
    // `msg send 5 --lines` is not the last sender until its first line comes.
    for (const process of processes)
      for (const ref of ipckitTargets(process)) this.noteRef(ref, [process], 'ipckit');
    this.index(processes, 'cmdline', 'command line');
    this.index(processes, 'environ', 'environment');
    if (self) this.indexOurEnvironment(self);
  }

  private noteRef(ref: string, processes: Process[], by: Mention['by']): void {
    addTo(this.byRef, ref, () => processes.map((process) => ({ process, by, of: 'ref' })));
  }

  /** What a script exports shows only in the commands that it starts, such as this one. */
  private indexOurEnvironment(self: Process): void {
    const askedAbout = process.argv.slice(2).flatMap(refsIn);
    for (const [name, value = ''] of Object.entries(process.env)) {
      const slots = heldSlotsIn(`${name}=${value}`);
      for (const ref of slots) this.noteRef(ref, [self], 'slot');
      for (const ref of slots.length > 0 ? [] : refsIn(value))
        if (!askedAbout.includes(ref)) this.noteRef(ref, [self], 'environment');
    }
  }

  /** Most processes share most of their strings, so each is taken apart once. */
  private index(processes: Process[], file: 'cmdline' | 'environ', by: Entry['by']): void {
    const entries = new Map<string, Process[][]>();
    const read = ({ folder }: Process) => tolerate(() => readStrings(folder, file));
    for (const [strings, alike] of groupBy(processes, read))
      for (const text of strings?.split('\0') ?? []) addTo(entries, text, alike);
    for (const [text, groups] of entries) {
      const entry = { text, by, processes: groups.flat() };
      for (const word of new Set(wordsIn(text))) addTo(this.byWord, word, entry);
      for (const { key, isPlain } of keysIn(text)) addTo(this.byKey, key, { entry, isPlain });
      const id = idIn(text, by === 'environment');
      if (id !== undefined) addTo(this.byId, id, entry);
      const slots = by === 'environment' ? heldSlotsIn(text) : [];
      for (const ref of slots) this.noteRef(ref, entry.processes, 'slot');
      for (const ref of slots.length > 0 ? [] : refsIn(text))
        addTo(this.byRef, ref, () => this.mentionsIn(entry, 'ref'));
    }
  }

  /** Leaves out the processes that have the entry only on its way to us. */
  private mentionsIn({ text, by, processes }: Entry, of: Mention['of']): ProcessMention[] {
    const { onlookers } = this;
    const isOnItsWay = (process: Process) =>
      by === 'environment' ? onlookers.includes(process) : onlookers.passesOn(process, text);
    return processes.flatMap((process) => (isOnItsWay(process) ? [] : { process, by, of }));
  }

  /** For each process that names /dev/shm or a path in it, one such path. */
  readonly shmPaths = lazy(() => {
    const paths = new Map<Process, string>();
    for (const entry of this.byWord.get('shm') ?? []) {
      const path = shmPathIn(entry.text);
      if (path) for (const { process } of this.mentionsIn(entry, 'name')) paths.set(process, path);
    }
    return paths;
  });

  private ofRefs(refs: string[]): ProcessMention[] {
    return refs.flatMap((ref) => this.byRef.get(ref)?.flatMap((list) => list()) ?? []);
  }

  private ofName(object: PosixObject): ProcessMention[] {
    const own = ownName(object);
    const name = own.slice(1, own.endsWith('/') ? -1 : own.length);
    const entries = this.byWord.get(longestWord(name));
    return entries || this.byRef.size > 0 ? this.amongEntries(object, name, entries) : NONE;
  }

  private amongEntries(object: PosixObject, name: string, entries: Entry[] = []) {
    const isMeant = ({ text }: Entry) =>
      mentionsName(text, name) || (isHugeFile(object) && text.includes(object.name));
    return [
      ...entries.filter(isMeant).flatMap((entry) => this.mentionsIn(entry, 'name')),
      ...this.ofRefs([`${object.kind}:${object.name}`]),
    ];
  }

  of(object: IpcObject): ProcessMention[] {
    if (object.family === 'posix') return this.ofName(object);
    const { kind, id, key } = object;
    const refs = key ? [refOf(object), `${kind}:${formatKey(key)}`] : [refOf(object)];
    const files = (hasProject(key) && this.keyFiles.get(bitsOfKey(key))) || [];
    return [
      ...(this.byRef.size > 0 ? this.ofRefs(refs) : NONE),
      ...(this.byKey.get(key) ?? []).flatMap(({ entry, isPlain }) =>
        this.mentionsIn(entry, isPlain ? 'number' : 'key'),
      ),
      ...files.map(({ process, path }) => ({ process, path, by: 'ftok file', of: 'key' }) as const),
      ...(this.byId.get(id) ?? []).flatMap(({ processes, by }) =>
        processes.map((process) => ({ process, by, of: 'id' }) as const),
      ),
    ];
  }
}
