// Direct ties between a live process and one object: it names the object, or has its ftok file.
import { addTo, groupBy } from '../base/collections';
import { tolerate } from '../base/errors';
import { lazy } from '../base/memoised';
import type { IpcObject } from '../base/objects';
import { formatKey, refOf } from '../ipc/refs';
import { readStrings } from '../procfs/process';
import type { KeyFile } from './ftok-files';
import { bitsOfKey, hasProject } from './ftok-keys';
import { HELD_SLOTS, heldSlotsIn, ipckitTargets } from './ipckit-process';
import { idIn, keysIn, longestWord, mentionsName, namesShmFolder, wordsIn } from './mentions';
import { Onlookers } from './onlookers';
import { whyWorksInShm } from './path-users';
import type { ProcessScan } from './process-scan';
import type { ProcessSurvey } from './process-survey';
import type { Process } from './processes';
import { mayAccess, type Reach } from './reach';
import type { Tie } from '../verdict/state';

/** One argument or environment entry, and the processes that have it. */
interface Entry {
  text: string;
  by: 'command line' | 'environment';
  scans: ProcessScan[];
}

export class Ties {
  private readonly byWord = new Map<string, Entry[]>();
  private readonly byKey = new Map<number, Entry[]>();
  private readonly byId = new Map<number, Entry[]>();
  /** System V objects that a run of ipckit works with, by ref with an id or a key. */
  private readonly byRef = new Map<string, (Tie & { scan?: ProcessScan })[]>();
  private readonly keyFiles: Map<number, KeyFile[]>;
  private readonly scanOf: Map<Process, ProcessScan>;
  private readonly onlookers: Onlookers;

  constructor(
    survey: ProcessSurvey,
    private readonly reach: Reach,
    keyFiles: KeyFile[],
  ) {
    this.keyFiles = groupBy(keyFiles, ({ bits }) => bits);
    this.scanOf = new Map(survey.scans.map((scan) => [scan.process, scan]));
    const self = survey.table.live(process.pid);
    this.onlookers = new Onlookers(survey);
    if (self) this.noteSlots(process.env[HELD_SLOTS]?.split(' ') ?? [], self);
    this.index(survey.scans, 'cmdline', 'command line');
    this.index(survey.scans, 'environ', 'environment');
    for (const scan of survey.scans) this.noteIpckitTarget(scan);
  }

  private noteSlots(refs: string[], process: Process, scan?: ProcessScan): void {
    for (const ref of refs) addTo(this.byRef, ref, { process, by: 'slot', scan });
  }

  /** `msg send 5 --lines` is not the last sender until its first line comes. */
  private noteIpckitTarget(scan: ProcessScan): void {
    for (const target of ipckitTargets(scan.process))
      addTo(this.byRef, target, { process: scan.process, by: 'ipckit', scan });
  }

  /** Most processes share most of their strings, so each is taken apart once. */
  private index(scans: ProcessScan[], file: 'cmdline' | 'environ', by: Entry['by']): void {
    const entries = new Map<string, ProcessScan[][]>();
    const read = ({ process }: ProcessScan) => tolerate(() => readStrings(process.folder, file));
    for (const [strings, alike] of groupBy(scans, read))
      for (const text of strings?.split('\0') ?? []) addTo(entries, text, alike);
    for (const [text, groups] of entries) {
      const entry = { text, by, scans: groups.flat() };
      for (const word of new Set(wordsIn(text))) addTo(this.byWord, word, entry);
      for (const key of keysIn(text)) addTo(this.byKey, key, entry);
      const id = idIn(text, by === 'environment');
      if (id !== undefined) addTo(this.byId, id, entry);
      const slots = by === 'environment' ? heldSlotsIn(text) : [];
      if (slots.length === 0) continue;
      for (const scan of entry.scans) this.noteSlots(slots, scan.process, scan);
    }
  }

  /** The processes that have an entry for a use of their own. */
  private *usersOf({ text, by, scans }: Entry): Generator<ProcessScan> {
    const argument = by === 'command line' ? text : undefined;
    for (const scan of scans) if (!this.onlookers.has(scan.process, argument)) yield scan;
  }

  private readonly toldOfShm = lazy(() => {
    const entries = this.byWord.get('shm')?.filter(({ text }) => namesShmFolder(text)) ?? [];
    return new Set(entries.flatMap((entry) => Array.from(this.usersOf(entry))));
  });

  private named(object: IpcObject): Tie | undefined {
    const name = object.family === 'posix' ? object.name.replaceAll('/', '') : '';
    const entries =
      object.family === 'posix' ? this.byWord.get(longestWord(name)) : this.byKey.get(object.key);
    for (const entry of entries ?? []) {
      if (name && !mentionsName(entry.text, name)) continue;
      for (const scan of this.usersOf(entry))
        if (this.reach(scan, object)) return { process: scan.process, by: entry.by };
    }
    return undefined;
  }

  /** A small number can mean anything, so this alone is no tie. */
  givenId(object: IpcObject): ProcessScan[] {
    const entries = object.family === 'sysv' ? this.byId.get(object.id) : undefined;
    return entries?.flatMap(({ scans }) => scans) ?? [];
  }

  /** Why a process could have made files in /dev/shm. That is no tie to any one of them. */
  worksInShm(scan: ProcessScan): string | undefined {
    const { process } = scan;
    const wasTold = this.toldOfShm().has(scan);
    const why = whyWorksInShm(process, wasTold);
    return why && (wasTold || !this.onlookers.has(process, undefined)) ? why : undefined;
  }

  of(object: IpcObject): Tie | undefined {
    if (object.family === 'posix') return this.named(object);
    const inReach = (scan: ProcessScan | undefined) => !scan || this.reach(scan, object);
    const tie =
      (this.byRef.size > 0
        ? [refOf(object), `${object.kind}:${formatKey(object.key)}`]
            .flatMap((ref) => this.byRef.get(ref) ?? [])
            .find(({ scan }) => inReach(scan))
        : undefined) ?? this.named(object);
    if (tie || !hasProject(object.key)) return tie;
    const file = this.keyFiles
      .get(bitsOfKey(object.key))
      ?.find(({ process }) => mayAccess(process, object) && inReach(this.scanOf.get(process)));
    return file && { process: file.process, by: 'ftok file', path: file.path };
  }
}
