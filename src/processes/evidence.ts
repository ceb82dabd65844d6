// Gathers the evidence about single objects from one reading of the processes.
import { lazy } from '../base/memoised';
import { isFolder, isGivenAway, type IpcObject } from '../base/objects';
import { callerUid } from '../host/accounts';
import type { Lease } from '../ipc/recheck';
import { readLeases } from '../procfs/locks';
import { programOfProcess, recognise, type Recognition } from '../programs/recognise';
import { LoadedCode, type CodeReader } from './code/loaded-code';
import { ServerLists } from './control-segments';
import { folderUses } from './folder-use';
import { KeyFiles } from './ftok-files';
import { kernelRecords, type Depth } from './kernel-records';
import { PossibleUsers, type UserRules } from './possible-users';
import type { FileObserver } from './process-scan';
import { ProcessSurvey } from './process-survey';
import type { Process } from './processes';
import { reachIn } from './reach';
import type { ScanScope } from './scan-scope';
import type { Evidence } from '../verdict/state';
import { Ties } from './ties';
import { UnnamedMemoryFinder } from './unnamed-memory';

export interface Rules extends UserRules {
  /** We are in the namespaces that `run --isolate` made. */
  isIsolated?: boolean;
  /** Is shown the maps and descriptors of every process, which saves reading them again. */
  observe?: FileObserver;
}

/** The catalogue's name if that fits what we see, else the name of a live holder or last user. */
function programOf(known: Recognition | undefined, { holders, recorded, keeper }: Evidence) {
  if (known?.isCertain || keeper) return keeper?.program ?? known?.program.name;
  const user = holders[0]?.process.name ?? recorded.findLast(({ name }) => name)?.name;
  return user === undefined ? known?.program.name : (programOfProcess(user)?.name ?? user);
}

export class EvidenceGatherer {
  readonly survey: ProcessSurvey;
  readonly users: PossibleUsers;
  private readonly ties: Ties;
  private readonly lists: ServerLists;
  private readonly folderUse: () => ReturnType<typeof folderUses>;
  private readonly leases = lazy(readLeases);
  private readonly uid = callerUid();

  constructor(scope: ScanScope, code: CodeReader, rules: Rules) {
    const keyFiles = new KeyFiles(scope.ftokKeys);
    const loaded = new LoadedCode(code);
    const unnamed = scope.hasFolders ? new UnnamedMemoryFinder() : undefined;
    const survey = new ProcessSurvey(
      { ...scope, readsAll: keyFiles.isWanted || rules.observe !== undefined },
      (...seen) => {
        loaded.observe(...seen);
        keyFiles.observe(...seen);
        unnamed?.observe(...seen);
        rules.observe?.(...seen);
      },
    );
    const reach = reachIn(survey, rules.isIsolated ?? false);
    this.survey = survey;
    this.ties = new Ties(survey, reach, keyFiles.find(survey));
    this.folderUse = lazy(() => folderUses(survey, unnamed?.result(new Set()) ?? []));
    this.lists = new ServerLists(survey);
    const codeOf = (process: Process) => loaded.of(process, () => survey.mountsOf(process));
    this.users = new PossibleUsers(
      {
        survey,
        reach,
        codeOf,
        mayCallUnseen: (process) => loaded.mayCallUnseen(process),
        givenId: (object) => this.ties.givenId(object),
        worksInShm: (scan) => this.ties.worksInShm(scan),
      },
      rules,
    );
  }

  /** Why a process that could need the object may be out of our sight altogether. */
  private blindSpot(object: IpcObject): string | undefined {
    const { whyHidden, sharesIpcWithHost, table } = this.survey;
    const isFile = object.family === 'posix' && object.kind !== 'msg';
    if (sharesIpcWithHost && !isFile) return 'a process of the host could still need it';
    // hidepid leaves an ordinary user's own processes in view, and those are the ones that count.
    // Only a queue can have another user's process waiting on it unseen.
    const isOwn = object.uid === this.uid && object.uid !== 0 && !isGivenAway(object);
    const isQueue = object.family === 'sysv' && object.kind === 'msg';
    return table.isOurs && isOwn && !isQueue ? undefined : whyHidden;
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

  /** All but siblings and our own lease. Unless `depth` is `whole`, it may stop at a sign of use. */
  gather(object: IpcObject, depth: Depth = 'state'): Evidence {
    const known = recognise(object);
    const holders = this.survey.holdersOf(object);
    const server = this.lists.keeperOf(object, known?.program);
    const keeper = server ?? (known?.isKept ? known.program : undefined);
    const evidence: Evidence = {
      family: object.family,
      program: undefined,
      holders,
      attachments: 0,
      waiters: 0,
      lease: holders.length === 0 && this.isLeased(object) ? 'held' : 'untested',
      keeper: keeper && { program: keeper.name, server: server?.controlSegment?.server },
      recorded: [],
      tie: undefined,
      busySibling: undefined,
      leakedSibling: undefined,
      possibleUsers: [],
      blindSpot: undefined,
    };
    if (depth === 'whole' || holders.length === 0) {
      if (isFolder(object)) evidence.folderUse = this.folderUse()(object);
      evidence.tie = this.ties.of(object);
      evidence.possibleUsers = this.users.of(object, known);
      // Last, so that the kernel's counts are as fresh as they can be.
      if (object.family === 'sysv')
        Object.assign(evidence, kernelRecords(object, this.survey, depth));
      evidence.blindSpot ??= this.blindSpot(object);
    }
    evidence.program = programOf(known, evidence);
    return evidence;
  }

  /** Adds what our own lease on a POSIX object said. Only an exact one rules out unseen holders. */
  addLease(evidence: Evidence, lease: Lease): Evidence {
    const { whyHidden, hasUnseenHolders, isInContainer } = this.survey;
    if (evidence.family === 'sysv' || evidence.lease === 'held') return evidence;
    evidence.lease = lease;
    if (lease === 'free' || lease === 'held') return evidence;
    evidence.blindSpot ??= whyHidden;
    if (hasUnseenHolders)
      evidence.blindSpot ??= 'we may not look at every process that could hold it';
    if (isInContainer) evidence.blindSpot ??= 'a process outside our PID namespace could hold it';
    return evidence;
  }
}
