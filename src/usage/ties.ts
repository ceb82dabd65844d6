// Direct ties between a live process and one object: it names the object, or has its ftok file.
import { addTo, groupBy } from '../base/collections';
import { tolerate } from '../base/errors';
import { memoised } from '../base/memoised';
import type { IpcObject } from '../base/objects';
import { refOf } from '../ipc/refs';
import { readLink, readStrings } from '../procfs/process';
import { PASSES_ON } from '../programs/bystanders';
import { bitsOfKey, hasProject, type KeyFile } from './ftok-files';
import { HELD_SLOTS, ipckitArguments } from './ipckit-process';
import { keysIn, longestWord, mentionsName, wordsIn } from './mentions';
import type { ProcessScan } from './process-scan';
import type { ProcessSurvey } from './process-survey';
import type { Process } from './processes';
import { mayAccess, type Reach } from './reach';
import type { Tie } from './state';

/** One argument or environment entry, and the processes that have it. */
interface Entry {
  text: string;
  by: 'command line' | 'environment';
  scans: ProcessScan[];
}

const USES_OBJECT = /(?:^| )(msg|sem|shm) (?:send|recv|op|wait|post|run|cat|write) /;

export class Ties {
  private readonly byWord = new Map<string, Entry[]>();
  private readonly byKey = new Map<number, Entry[]>();
  /** System V objects that a run of ipckit works with, by ref. */
  private readonly byRef = new Map<string, (Tie & { scan?: ProcessScan })[]>();
  private readonly keyFiles: Map<number, KeyFile[]>;
  private readonly scanOf: Map<Process, ProcessScan>;
  private readonly ancestors: Process[] = [];
  private readonly ourArguments = process.argv.slice(2).join(' ');

  constructor(
    survey: ProcessSurvey,
    private readonly reach: Reach,
    keyFiles: KeyFile[],
  ) {
    this.keyFiles = groupBy(keyFiles, ({ bits }) => bits);
    this.scanOf = new Map(survey.scans.map((scan) => [scan.process, scan]));
    const self = survey.table.live(process.pid);
    for (let at = self; (at &&= survey.table.live(at.stat.parent));) {
      if (this.ancestors.includes(at)) break;
      this.ancestors.push(at);
    }
    if (self) this.noteSlots(process.env[HELD_SLOTS], self);
    this.index(survey.scans, 'cmdline', 'command line');
    this.index(survey.scans, 'environ', 'environment');
    for (const scan of survey.scans) this.noteIpckitTarget(scan);
  }

  private noteSlots(refs: string | undefined, process: Process, scan?: ProcessScan): void {
    for (const ref of refs?.split(' ') ?? []) addTo(this.byRef, ref, { process, by: 'slot', scan });
  }

  /** `msg send 5 --lines` is not the last sender until its first line comes. */
  private noteIpckitTarget(scan: ProcessScan): void {
    const args = ipckitArguments(scan.process);
    const kind = args && USES_OBJECT.exec(args.join(' '))?.[1];
    if (!kind) return;
    const id = args.find((arg, at) => /^(\w+:)?\d+$/.test(arg) && !args[at - 1]?.startsWith('--'));
    const tie = { process: scan.process, by: 'command line', scan } as const;
    if (id) addTo(this.byRef, `${kind}:${id.replace(`${kind}:`, '')}`, tie);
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
      if (by !== 'environment' || !text.startsWith(`${HELD_SLOTS}=`)) continue;
      for (const scan of entry.scans)
        this.noteSlots(text.slice(HELD_SLOTS.length + 1), scan.process, scan);
    }
  }

  /** Another ipckit that only looks, what started us, or the `grep` that reads our output. */
  private readonly isOnlooker = memoised((process: Process): boolean => {
    const args = ipckitArguments(process);
    if (args) return !USES_OBJECT.test(args.join(' '));
    // A subshell has its parent's command line.
    const isCopyOf = (ancestor: Process) =>
      ancestor === process || (process.stat.isFork && process.command === ancestor.command);
    if (this.ancestors.some(isCopyOf) && this.isShell(process)) return true;
    const input = tolerate(() => readLink(process.folder, 'fd/0'));
    return /^pipe:/.test(input ?? '') && input === tolerate(() => readLink('/proc/self', 'fd/1'));
  });

  /** A script's process is named after the script, so its program counts too. */
  private isShell({ name, folder }: Process): boolean {
    const program = tolerate(() => readLink(folder, 'exe'))?.replace(/.*\//, '') ?? name;
    return PASSES_ON.test(name) || PASSES_ON.test(program);
  }

  /** Whether an argument of a process that started us went on to us, or to a shell in between. */
  private isPassedOn(process: Process, argument: string): boolean {
    const depth = this.ancestors.indexOf(process);
    if (depth < 0) return false;
    const start = argument.slice(0, 1000).trim();
    const shells = this.ancestors.slice(0, depth).filter((each) => this.isShell(each));
    return (
      this.ourArguments.includes(start) ||
      argument.includes(`ipckit ${this.ourArguments.split(' ')[0] ?? ''}`) ||
      shells.some(({ command }) => command.includes(start))
    );
  }

  private named(object: IpcObject): Tie | undefined {
    const name = object.family === 'posix' ? object.name.replaceAll('/', '') : '';
    const entries =
      object.family === 'posix' ? this.byWord.get(longestWord(name)) : this.byKey.get(object.key);
    for (const { text, by, scans } of entries ?? []) {
      if (name && !mentionsName(text, name)) continue;
      const isPassedOn = ({ process }: ProcessScan) =>
        by === 'command line' && this.isPassedOn(process, text);
      const scan = scans.find(
        (each) => !isPassedOn(each) && !this.isOnlooker(each.process) && this.reach(each, object),
      );
      if (scan) return { process: scan.process, by };
    }
    return undefined;
  }

  of(object: IpcObject): Tie | undefined {
    if (object.family === 'posix') return this.named(object);
    const inReach = (scan: ProcessScan | undefined) => !scan || this.reach(scan, object);
    const tie =
      (this.byRef.size > 0
        ? this.byRef.get(refOf(object))?.find(({ scan }) => inReach(scan))
        : undefined) ?? this.named(object);
    if (tie || !hasProject(object.key)) return tie;
    const file = this.keyFiles
      .get(bitsOfKey(object.key))
      ?.find(({ process }) => mayAccess(process, object) && inReach(this.scanOf.get(process)));
    return file && { process: file.process, by: 'ftok file', path: file.path };
  }
}
