// A server such as PostgreSQL keeps segments that none of its processes has mapped, and fails when
// one goes. It lists them in a control segment, which it always has mapped.
import { constants } from 'node:fs';
import { tolerate } from '../base/errors';
import { readToEnd, withDescriptor } from '../base/files';
import type { IpcObject, PosixObject } from '../base/objects';
import { fileNames, shmFolder } from '../host/ipc-folders';
import { findIfAny } from '../ipc/lookup';
import { openUnchecked } from '../ipc/posix';
import { recheck } from '../ipc/recheck';
import { readMemory } from '../procfs/process-memory';
import { CATALOGUE } from '../programs/catalogue';
import type { KnownProgram } from '../programs/known-program';
import type { Holder, Holdings } from './holdings';
import type { ProcessSurvey } from './process-survey';

type Control = NonNullable<KnownProgram['controlSegment']>;

/** Room for a PostgreSQL server with 50,000 connections. */
const LARGEST_CONTROL = 16 * 1024 * 1024;

/** Its layout differs between versions, so every aligned word counts as a possible entry. */
function wordsOf({ magic }: Control, read: (length: number) => Buffer): number[] {
  const start = read(4);
  if (start.length < 4 || start.readUInt32LE() !== magic) return [];
  const contents = read(LARGEST_CONTROL);
  return Array.from({ length: contents.length >> 2 }, (_, at) => contents.readUInt32LE(at * 4));
}

function wordsOfFile(control: Control, file: PosixObject): number[] {
  const read = (length: number) =>
    withDescriptor(openUnchecked(file, constants.O_RDONLY), (fd) => readToEnd(fd, length - 1));
  const words = tolerate(() => wordsOf(control, read)) ?? [];
  return words.length === 0 || recheck(file, (_, lease) => lease) === 'free' ? [] : words;
}

/** What running servers list as theirs. Each family is read when it is first asked about. */
export class ServerLists {
  private names: Map<string, KnownProgram> | undefined;
  private keys: Map<number, KnownProgram> | undefined;
  /** The System V segments of servers whose contents could be read. */
  private readonly done = new Set<string>();
  private readonly programs = CATALOGUE.flatMap((program) =>
    program.controlSegment ? { program, control: program.controlSegment } : [],
  );

  constructor(private readonly survey: ProcessSurvey) {}

  /** From the files themselves, so that a server in another PID namespace counts too. */
  private readNames(): Map<string, KnownProgram> {
    const names = new Map<string, KnownProgram>();
    // Listed afresh, as a filter may have left the control segment out.
    const present = fileNames(shmFolder()).map((file) => `/${file}`);
    for (const { program, control } of this.programs) {
      const isTheirs = (name: string) => control.nameOf(Number(/\d+$/.exec(name))) === name;
      for (const name of present.filter(isTheirs)) {
        const file = findIfAny({ family: 'posix', kind: 'shm', name });
        if (file?.family !== 'posix') continue;
        for (const word of wordsOfFile(control, file)) names.set(control.nameOf(word), program);
      }
    }
    return names;
  }

  /** From a server's memory, as attaching a segment would change its times. */
  private readKeys(): Map<number, KnownProgram> {
    const keys = new Map<number, KnownProgram>();
    const { done } = this;
    for (const { process, holds } of this.survey.scans) {
      const { program, control } =
        this.programs.find((each) => each.program.processes?.test(process.name)) ?? {};
      if (!program || !control) continue;
      for (const [ref, { mapping }] of holds) {
        if (!mapping?.isSysv || done.has(ref)) continue;
        const read = (length: number) =>
          readMemory(process.folder, mapping.start, Math.min(length, mapping.end - mapping.start));
        const words = tolerate(() => wordsOf(control, read));
        if (words) done.add(ref);
        for (const word of words ?? []) if (word) keys.set(control.keyOf(word), program);
      }
    }
    return keys;
  }

  /** Whether we could read every segment in which this server process may keep its list. */
  wereRead({ holds, hidesHolds }: Holdings): boolean {
    this.keys ??= this.readKeys();
    const isRead = ([ref, { mapping }]: [string, Holder]) => !mapping?.isSysv || this.done.has(ref);
    return !hidesHolds && Array.from(holds).every(isRead);
  }

  /** `known` is the program that the object was recognised as belonging to. */
  keeperOf(object: IpcObject, known: KnownProgram | undefined): KnownProgram | undefined {
    if (object.kind !== 'shm') return undefined;
    if (object.family === 'sysv') return (this.keys ??= this.readKeys()).get(object.key);
    return known?.controlSegment && (this.names ??= this.readNames()).get(object.name);
  }
}
