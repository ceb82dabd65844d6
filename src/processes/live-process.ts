// The facts about one live process. Each is read when a rule first asks for it.
import { tolerate } from '../base/errors';
import { lazy } from '../base/memoised';
import type { IpcObject } from '../base/objects';
import { baseName } from '../base/text';
import { withoutDeleted } from '../procfs/maps';
import { readBytesWritten, readLink, readStrings } from '../procfs/process';
import type { LiveProcess } from '../verdict/facts';
import { scriptOf, type History } from '../verdict/history';
import { everyone, whatRan } from '../verdict/recorded-users';
import { START_ERROR } from '../verdict/times';
import type { LoadedCode } from './code/loaded-code';
import type { ServerLists } from './control-segments';
import { ipckitArguments } from './ipckit-process';
import type { Neighbours } from './neighbours';
import type { Onlookers } from './onlookers';
import type { Holdings } from './holdings';
import type { ProcessSurvey } from './process-survey';
import type { Process } from './process-table';
import { workerUidsOf } from './worker-users';

export interface ProcessOptions {
  /** Patterns for the names of processes that are not to count. */
  ignoredProcesses?: RegExp[];
  /** When a job started. Older processes are bystanders, which must not hide its leaks. */
  jobStarted?: number | undefined;
  /** We are in the namespaces that `run --isolate` made. */
  isIsolated?: boolean;
}

export interface ProcessSources {
  options: ProcessOptions;
  survey: ProcessSurvey;
  loaded: LoadedCode;
  lists: ServerLists;
  onlookers: Onlookers;
  neighbours: Neighbours;
  showsOurShm: (process: Process) => boolean;
  namedShmPath: (process: Process) => string | undefined;
  namesOf: (process: Process, script: string | undefined) => string[];
  historyOf: (object: IpcObject) => History | undefined;
  factsOf: (process: Process) => SeenProcess | undefined;
}

const GROUP_OR_OTHERS_WRITE = 0o022;

export class SeenProcess implements LiveProcess {
  readonly pid: number;
  readonly name: string;
  readonly started: number;
  readonly isFork: boolean;
  readonly group: number;
  readonly hidesHolds: boolean;
  readonly mayWaitOn: readonly string[];
  private readonly process: Process;
  private readonly once: Partial<Record<keyof LiveProcess | 'origin', unknown>> = {};

  constructor(
    private readonly scan: Holdings,
    private readonly from: ProcessSources,
  ) {
    this.process = scan.process;
    ({ pid: this.pid, name: this.name, started: this.started } = scan.process);
    ({ hidesHolds: this.hidesHolds, mayWaitOn: this.mayWaitOn } = scan);
    ({ isFork: this.isFork, group: this.group } = scan.process.stat);
  }

  private read<T>(fact: keyof typeof this.once, read: () => T): T {
    return ((this.once[fact] ??= lazy(read)) as () => T)();
  }

  /** The oldest live process that it stems from by forks alone. */
  private get origin(): SeenProcess {
    return this.read('origin', () => {
      const { survey, factsOf } = this.from;
      const found = this.isFork ? survey.table.live(this.process.stat.parent) : undefined;
      const parent = found && factsOf(found);
      const isSource = parent?.program === this.program && parent.started <= this.started;
      return isSource && parent !== this ? parent.origin : this;
    });
  }

  /** A fork whose parent has ended, as a daemon's has, may know of objects of any age. */
  get knowsSince() {
    return this.origin.isFork ? -Infinity : this.origin.started;
  }
  get command() {
    return this.process.command;
  }
  get program() {
    const { folder, name } = this.process;
    return this.read('program', () => tolerate(() => readLink(folder, 'exe')) ?? name);
  }
  get script() {
    const args = () => tolerate(() => readStrings(this.process.folder, 'cmdline'))?.split('\0');
    const program = () => withoutDeleted(baseName(this.program));
    return this.read('script', () => scriptOf(program(), args() ?? []));
  }
  get credentials() {
    return this.process.credentials;
  }

  /** The kernel cuts its name to 15 bytes, so the name of its program counts too. */
  get isIgnored() {
    const { ignoredProcesses = [] } = this.from.options;
    return ignoredProcesses.some(
      (each) => each.test(this.name) || each.test(baseName(this.program)),
    );
  }
  get isBystander() {
    const { jobStarted } = this.from.options;
    return jobStarted !== undefined && this.origin.started + START_ERROR < jobStarted;
  }
  get isOnlooker() {
    return this.from.onlookers.includes(this.process);
  }
  get isAncestor() {
    return this.from.onlookers.ancestors.includes(this.process);
  }
  /** In an isolated job the namespace and /dev/shm go together, and anyone may read mounts. */
  get sharesIpcNamespace() {
    return this.from.options.isIsolated ? this.sharesShmFolder : this.scan.sharesNamespace;
  }
  get sharesShmFolder() {
    return this.pid === process.pid || this.from.showsOurShm(this.process);
  }

  get code() {
    return this.from.loaded.of(this.process);
  }
  get mayCallUnseen() {
    return this.from.loaded.mayCallUnseen(this.process);
  }
  get runsBatch() {
    return ipckitArguments(this.process)?.includes('batch') ?? false;
  }
  get listsItsSegments() {
    return this.from.lists.wereRead(this.scan);
  }
  get workerUids() {
    return this.read('workerUids', () => workerUidsOf(this.process));
  }
  hearsFrom(uid: number) {
    const mayWrite = (to: IpcObject) => to.uid === uid || (to.mode & GROUP_OR_OTHERS_WRITE) !== 0;
    return this.from.neighbours.channelsOf(this.scan).some(mayWrite);
  }
  get partners() {
    const { neighbours, historyOf } = this.from;
    return this.read('partners', () => {
      const histories = neighbours.channelsOf(this.scan).flatMap((each) => historyOf(each) ?? []);
      return new Set(histories.flatMap(everyone).map(whatRan));
    });
  }

  get isInShmFolder() {
    const { folder } = this.process;
    return this.read('isInShmFolder', () => tolerate(() => readLink(folder, 'cwd')) === '/dev/shm');
  }
  get namedShmPath() {
    return this.from.namedShmPath(this.process);
  }
  get configuredNames() {
    const { origin } = this;
    return origin.read('configuredNames', () => this.from.namesOf(origin.process, origin.script));
  }
  get heldFile() {
    return this.read('heldFile', () => this.from.neighbours.oldestHeldBy(this.scan));
  }
  /** Not every kernel keeps the count. */
  get bytesWritten() {
    const read = () => readBytesWritten(this.process.folder);
    return this.read('bytesWritten', () => tolerate(read) ?? Infinity);
  }
}
