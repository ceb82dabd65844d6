// The live processes that could still need an object which they do not hold. A program can keep
// an id or a name for later, and the kernel records nothing of that.
import { tolerate } from '../base/errors';
import { lazy, memoised } from '../base/memoised';
import {
  isFolder,
  isGivenAway,
  lastActive,
  typeOf,
  type IpcObject,
  type ObjectType,
} from '../base/objects';
import { baseName } from '../base/text';
import { readLink } from '../procfs/process';
import { MAKES_NO_CALLS } from '../programs/bystanders';
import { programOfProcess, programsOfCode, type Recognition } from '../programs/recognise';
import type { CodeFile } from './code/loaded-code';
import { ipckitArguments } from './ipckit-process';
import { isServerFor } from './path-users';
import type { ProcessScan } from './process-scan';
import type { ProcessSurvey } from './process-survey';
import { CLOCK_SLACK, type Process } from './processes';
import { isOwnerOf, mayAccess, type Reach } from './reach';
import type { PossibleUser } from '../verdict/state';

export interface UserRules {
  /** Patterns for the names of processes that are not to count. */
  ignoredProcesses?: RegExp[];
  /** When a job started. Older processes are bystanders, which must not hide its leaks. */
  jobStarted?: number | undefined;
}

export interface UserSources {
  survey: ProcessSurvey;
  reach: Reach;
  /** Nothing if we may not look into the process. */
  codeOf: (process: Process) => CodeFile[] | undefined;
  mayCallUnseen: (process: Process) => boolean;
  /** The processes whose arguments or environment have the id of a System V object. */
  givenId: (object: IpcObject) => ProcessScan[];
  /** Why a process could have made files in /dev/shm by their paths. */
  worksInShm: (scan: ProcessScan) => string | undefined;
}

interface Candidate extends PossibleUser {
  process: Process;
  /** Since when it can have known of an object. */
  since: number;
  /** We know too little of it to suspect it of using other users' objects. */
  ownOnly?: boolean;
  /** It does not look names up, so it knows only the objects of its own time. */
  asMaker?: boolean;
}

/** /proc cuts the start of a process to hundredths of a second. */
const TICK = 0.01;
const MOST_USERS = 3;
/** Six hex digits, or a number above 65535. A smaller one may be a port, a year or a size. */
const GENERATED_PART = /(?=[a-f]*\d)[\da-f]{6}|[7-9]\d{4}|6[6-9]\d{3}/i;
/** In a name of a shape that we know, a small number is a PID unless it is called a port. */
const PID_PART = /(?<!port\d*)\d{3}/i;

/**
 * A fixed key or name can be looked up by a process that starts later, such as a restarted daemon,
 * and the kernel records no look-up. A private id or a generated name is known only from its time.
 */
export function canBeFoundLater(object: IpcObject, recognition?: Recognition): boolean {
  if (object.family === 'sysv') return object.key !== 0;
  if (recognition?.program.startUpMilliseconds !== undefined) return false;
  const name = object.name.replace(new RegExp(`\\D${object.uid}/?$`), '');
  return !GENERATED_PART.test(name) && !(recognition && PID_PART.test(name));
}

/** A private segment whose id, as far as the kernel's record shows, never left its creator. */
function isUnshared(object: IpcObject): boolean {
  if (object.family !== 'sysv' || object.kind !== 'shm' || object.key !== 0) return false;
  return object.lastPid === 0 || object.lastPid === object.creatorPid;
}

export class PossibleUsers {
  private readonly lists = new Map<string, Candidate[]>();

  constructor(
    private readonly sources: UserSources,
    private readonly rules: UserRules,
  ) {}

  private readonly programPath = memoised(
    ({ folder, name }: Process) => tolerate(() => readLink(folder, 'exe')) ?? name,
  );

  /** A fork knows what its parent knew. This gives the oldest live process that it stems from. */
  private readonly origin: (process: Process) => Process = memoised((process: Process) => {
    const parent = process.stat.isFork && this.sources.survey.table.live(process.stat.parent);
    const isSameProgram =
      parent &&
      parent.pid !== process.pid &&
      this.programPath(parent) === this.programPath(process);
    return isSameProgram && parent.started <= process.started ? this.origin(parent) : process;
  });

  /** The parent of a daemon is gone, and with it the means to tell how old its knowledge is. */
  private knowsSince(process: Process): number {
    const { stat, started } = this.origin(process);
    return stat.isFork ? -Infinity : started;
  }

  isOfJob(process: Process): boolean {
    return this.origin(process).started + TICK >= (this.rules.jobStarted ?? -Infinity);
  }

  private isIgnored(process: Process): boolean {
    const { ignoredProcesses = [] } = this.rules;
    // The kernel cuts its name to 15 bytes, so the name of its program counts too.
    const names = lazy(() => [process.name, baseName(this.programPath(process))]);
    return ignoredProcesses.some((pattern) => names().some((name) => pattern.test(name)));
  }

  /** Why the code of a process could use the object, if it could. */
  private callsMade(code: CodeFile[], type: ObjectType, needsMore: boolean, known?: Recognition) {
    const file = code.find(({ name, calls }) => {
      if (calls && !calls[type]) return false;
      const programs = programsOfCode(name);
      if (known && programs.includes(known.program)) return true;
      if (known?.isCertain || programs.some((each) => each.touchesOnlyItsOwn)) return false;
      return !(needsMore && code.length === 1 && programs.some((each) => each.importsEveryCall));
    });
    if (!file) return undefined;
    const call = file.calls?.[type];
    return call ? `${file.name} calls ${call}` : `its code in ${file.name} cannot be read`;
  }

  private candidate(scan: ProcessScan, object: IpcObject, known?: Recognition) {
    const { process } = scan;
    if (known?.program.processes?.test(process.name)) {
      // A server that lists what it keeps has no use for the rest.
      const isListed = known.program.controlSegment && !scan.hidesHolds;
      const why = `it is part of ${known.program.name}`;
      return isListed ? undefined : { process, why, since: process.started };
    }
    const code = this.sources.codeOf(process);
    let why: string | undefined;
    if (code) {
      // A recognised shape, or a segment that only a fork of its creator can know, is not kept
      // for an interpreter that shows no other sign of using IPC.
      const needsMore = known !== undefined || (isUnshared(object) && !process.stat.isFork);
      why = this.callsMade(code, typeOf(object), needsMore, known);
      if (!why && !known && ipckitArguments(process)?.includes('batch'))
        why = 'it runs ipckit batch';
    } else if (scan.hidesHolds && !MAKES_NO_CALLS.test(process.name)) {
      const isRuledOut = known?.isCertain && !known.program.code?.test(process.name);
      why = isRuledOut ? undefined : 'we may not look into it';
    }
    if (!why || !this.isOfJob(process)) return undefined;
    const ownOnly = !code && !programOfProcess(process.name)?.startsWorkers;
    return { process, why, since: this.knowsSince(process), ownOnly };
  }

  /** Candidates depend on little of the object, and a thousand workers are as good as the oldest. */
  private listFor(
    key: string,
    object: IpcObject,
    pick: (scan: ProcessScan) => Candidate | undefined,
    mayIgnore = true,
  ): Candidate[] {
    let list = this.lists.get(key);
    if (list) return list;
    const { survey, reach } = this.sources;
    const all = survey.scans
      .flatMap((scan) => {
        const candidate = pick(scan);
        const counts = candidate && !(mayIgnore && this.isIgnored(scan.process));
        return counts && reach(scan, object) ? candidate : [];
      })
      .sort((a, b) => (a.since === b.since ? 0 : a.since - b.since));
    const alike = new Set<string>();
    list = all.filter(({ process: { name, credentials }, ownOnly }) => {
      const likeness = [name, ownOnly, ...Object.values(credentials).map(String)].join(' ');
      return !alike.has(likeness) && alike.add(likeness);
    });
    this.lists.set(key, list);
    return list;
  }

  /** A daemon makes a lock as root for its workers, whose calls we may be unable to see. */
  private recipients(object: IpcObject): Candidate[] {
    if (!isGivenAway(object)) return [];
    return this.listFor(`given to ${object.uid}`, object, ({ process }) =>
      process.credentials.uids.includes(object.uid) &&
      !MAKES_NO_CALLS.test(process.name) &&
      this.sources.mayCallUnseen(process) &&
      this.isOfJob(process)
        ? { process, why: 'the object was given to its user', since: process.started }
        : undefined,
    );
  }

  /** The kernel counts neither the waiters of a queue nor a stopped waiter of a set. */
  private unseenWaiters(object: IpcObject): Candidate[] {
    const { family, kind } = object;
    if (family !== 'sysv' || kind === 'shm') return [];
    const why = 'we may not look at it, and it could be waiting there';
    const pick = ({ process, mayWaitOn }: ProcessScan) => {
      if (!mayWaitOn.includes(kind) || MAKES_NO_CALLS.test(process.name)) return undefined;
      const ownOnly = this.rules.jobStarted !== undefined || (object.mode & 0o066) === 0;
      return this.isOfJob(process) ? { process, why, since: -Infinity, ownOnly } : undefined;
    };
    return this.listFor(`waiting ${kind} ${object.mode & 0o066}`, object, pick, false);
  }

  /** A process that was told a private id knows it, however late it started. */
  private toldOfId(object: IpcObject): Candidate[] {
    const { givenId, codeOf, reach } = this.sources;
    return givenId(object).flatMap((scan) => {
      const { process } = scan;
      const call = this.callsMade(codeOf(process) ?? [], typeOf(object), false);
      return call && this.isOfJob(process) && !this.isIgnored(process) && reach(scan, object)
        ? { process, why: `it was given the id, and ${call}`, since: -Infinity }
        : [];
    });
  }

  /** Those that could be using a file or folder that nothing recognises, by its path. */
  private byPath(object: IpcObject): Candidate[] {
    const makers = this.listFor('works in /dev/shm', object, (scan) => {
      const { process } = scan;
      const why = this.sources.worksInShm(scan);
      return why && this.isOfJob(process)
        ? { process, why, since: this.knowsSince(process), ownOnly: true, asMaker: true }
        : undefined;
    });
    if (!isFolder(object)) return makers;
    const why = 'it is a server that may write to the folder';
    const key = `serves ${object.uid} ${object.gid} ${object.mode}`;
    const servers = this.listFor(key, object, ({ process }) =>
      isServerFor(process, object) && this.isOfJob(process)
        ? { process, why, since: this.knowsSince(process) }
        : undefined,
    );
    return makers.concat(servers);
  }

  /** The first few, oldest first. */
  of(object: IpcObject, known: Recognition | undefined): PossibleUser[] {
    const isPrivate = object.family === 'sysv' && object.key === 0;
    let key: string = typeOf(object);
    if (isPrivate) key += ` private ${isUnshared(object)}`;
    if (known) key += ` of ${known.program.name} ${known.isCertain}`;
    const lists = [
      this.unseenWaiters(object),
      this.listFor(key, object, (scan) => this.candidate(scan, object, known)),
      this.recipients(object),
      isPrivate && !known ? this.toldOfId(object) : [],
      object.family === 'posix' && object.kind === 'shm' && !known ? this.byPath(object) : [],
    ];
    if (lists.every((list) => list.length === 0)) return [];

    const time = canBeFoundLater(object, known) ? Infinity : lastActive(object);
    const startUp = known?.program.startUpMilliseconds;
    // Only the times of a file are exact.
    const slack = startUp && object.family === 'posix' ? -startUp / 1000 : CLOCK_SLACK;
    const users = new Map<Process, Candidate>();
    for (const candidate of lists.flat()) {
      const { process, since, ownOnly, asMaker } = candidate;
      const until = asMaker ? lastActive(object) : time;
      if (users.has(process) || !this.sources.survey.table.existedAt(since, until, slack)) continue;
      if ((ownOnly ? isOwnerOf : mayAccess)(process, object)) users.set(process, candidate);
      if (users.size === MOST_USERS) break;
    }
    return Array.from(users.values());
  }
}
