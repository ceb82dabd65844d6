// The facts about single objects, from one reading of the processes.
import { lazy, memoised } from '../base/memoised';
import { isFolder, type IpcObject } from '../base/objects';
import { callerUid, userName } from '../host/accounts';
import { shmMountDevice } from '../host/ipc-folders';
import type { MountTable } from '../host/mount-table';
import { isIpcMadeWithPids } from '../host/namespace';
import { readLeases } from '../procfs/locks';
import { recognise } from '../programs/recognise';
import { openRecord } from '../record-reader/record-view';
import type { Facts, Host } from '../verdict/facts';
import type { History } from '../verdict/history';
import { sharedProfiles } from '../verdict/profile';
import { LoadedCode, type CodeReader } from './code/loaded-code';
import { ServerLists } from './control-segments';
import { folderUses } from './folder-use';
import { KeyFiles } from './ftok-files';
import { kernelRecords, type Depth } from './kernel-records';
import { SeenProcess, type ProcessOptions, type ProcessSources } from './live-process';
import { MentionIndex } from './mention-index';
import type { Neighbours } from './neighbours';
import { Onlookers } from './onlookers';
import type { FileObserver, Holdings } from './holdings';
import { ProcessSurvey } from './process-survey';
import type { Process } from './process-table';
import type { ScanScope } from './scan-scope';
import { UnnamedMemoryFinder } from './unnamed-memory';

export interface FactOptions extends ProcessOptions, Pick<ScanScope, 'futexWaits'> {
  /** Is shown the maps and descriptors of every process, which saves reading them again. */
  observe?: FileObserver;
}

/** What stays the same from one reading to the next. */
export interface Subjects {
  scope: ScanScope;
  code: CodeReader;
  neighbours: Neighbours;
  namesOf: ProcessSources['namesOf'];
}

/** Asking the recorder takes about a millisecond, and may take this share of the time of removals. */
const CATCH_UP_SHARE = 0.25;
const NONE: readonly never[] = [];

/** This process holds nothing that is in question, so it is not scanned. */
const ownScan = (process: Process): Holdings => ({
  process,
  holds: new Map(),
  sharesNamespace: true,
  hidesHolds: false,
  hidesWaits: false,
  mayWaitOn: [],
});

export class FactReader {
  readonly survey: ProcessSurvey;
  readonly host: Host;
  private readonly seen = new Map<Process, SeenProcess>();
  private readonly mentions: MentionIndex;
  private readonly lists: ServerLists;
  private readonly folderUse: () => ReturnType<typeof folderUses>;
  private readonly leases = lazy(readLeases);
  private readonly record = openRecord();
  private recordExpires: number | undefined;
  private readonly profileOf = sharedProfiles();

  constructor({ scope, code, neighbours, namesOf }: Subjects, options: FactOptions) {
    const keyFiles = new KeyFiles(scope.ftokKeys);
    const loaded = new LoadedCode(code);
    const unnamed = scope.hasFolders ? new UnnamedMemoryFinder() : undefined;
    const survey = new ProcessSurvey(
      {
        ...scope,
        futexWaits: options.futexWaits,
        readsAll: keyFiles.isWanted || options.observe !== undefined,
      },
      (...seen) => {
        loaded.observe(...seen);
        keyFiles.observe(...seen);
        unnamed?.observe(...seen);
        options.observe?.(...seen);
      },
    );
    const { table, scans } = survey;
    const self = table.live(process.pid);
    const onlookers = new Onlookers(survey);
    const others = scans.map(({ process }) => process);
    this.survey = survey;
    this.mentions = new MentionIndex(others, self, onlookers, keyFiles.find());
    this.folderUse = lazy(() => folderUses(survey, unnamed?.result(new Set()) ?? []));
    this.lists = new ServerLists(survey);

    const device = shmMountDevice();
    const showsDevice = memoised(
      (mounts: MountTable) =>
        device === undefined || mounts.inView().some((mount) => mount.device === device),
    );
    const sources: ProcessSources = {
      options,
      survey,
      loaded,
      onlookers,
      neighbours,
      namesOf,
      historyOf: (object) => this.historyOf(object, 'state'),
      lists: this.lists,
      showsOurShm: (process) => showsDevice(process.mounts),
      namedShmPath: (process) => this.mentions.shmPaths().get(process),
      factsOf: (process) => this.seen.get(process),
    };
    for (const scan of scans) this.seen.set(scan.process, new SeenProcess(scan, sources));
    const hasOwnIpc = lazy(isIpcMadeWithPids);
    this.host = {
      now: Date.now() / 1000,
      boot: table.boot,
      callerUid: callerUid(),
      ownPid: process.pid,
      ownGroups: [self ?? [], onlookers.ancestors].flat().map(({ stat }) => stat.group),
      isForJob: options.jobStarted !== undefined,
      processes: Array.from(this.seen.values()),
      writtenFiles: neighbours.writtenFiles,
      whyHidden: survey.whyHidden,
      hasOwnProc: table.isOurs,
      hasUnseenHolders: survey.hasUnseenHolders,
      isInContainer: survey.isInContainer,
      sharesIpcWithHost: survey.sharesIpcWithHost,
      get hasOwnIpc() {
        return hasOwnIpc();
      },
    };
    if (self) this.seen.set(self, new SeenProcess(ownScan(self), sources));
  }

  /** Opening a file breaks a lease on it, and the signal for that ends most programs. */
  isLeased(object: IpcObject): boolean {
    if (object.family === 'sysv') return false;
    const { hasUnseenHolders, whyHidden } = this.survey;
    const mayBeOpen =
      hasUnseenHolders || whyHidden !== undefined || this.survey.holdersOf(object).length > 0;
    return (
      mayBeOpen &&
      this.leases().some(({ inode }) => inode === object.inode || object.tree?.entries.has(inode))
    );
  }

  /** A removal needs a record that has caught up to this moment, and not only to this reading. */
  private historyOf(object: IpcObject, depth: Depth): History | undefined {
    const { record } = this;
    if (!record) return undefined;
    const start = process.uptime();
    if (this.recordExpires === undefined || (depth === 'removal' && start > this.recordExpires)) {
      record.catchUp();
      const end = process.uptime();
      this.recordExpires = end + (end - start) / CATCH_UP_SHARE;
    }
    return record.historyOf(object);
  }

  /** `Inspector` adds siblings and the lease. Unless `depth` is `whole`, it stops at a holder. */
  about(object: IpcObject, depth: Depth = 'state'): Facts {
    const known = recognise(object, userName);
    const holders = this.survey.holdersOf(object);
    const facts: Facts = {
      host: this.host,
      profile: this.profileOf(object, known),
      holders,
      waiters: 0,
      lease: holders.length === 0 && this.isLeased(object) ? 'held' : undefined,
      folderUse: undefined,
      listedBy: this.lists.keeperOf(object, known?.program),
      recorded: NONE,
      whyUnread: undefined,
      mentions: NONE,
      history: undefined,
      busySibling: undefined,
      leakedSibling: undefined,
    };
    if (depth !== 'whole' && holders.length > 0) return facts;
    if (isFolder(object)) facts.folderUse = this.folderUse()(object);
    const mentions = this.mentions.of(object);
    if (mentions.length > 0)
      facts.mentions = mentions.flatMap((mention) => {
        const process = this.seen.get(mention.process);
        return process ? { ...mention, process } : [];
      });
    facts.history = this.historyOf(object, depth);
    if (object.family === 'sysv') Object.assign(facts, kernelRecords(object, this.survey, depth));
    return facts;
  }
}
