// All that a rule may know. `processes/` supplies it, and reads the costly parts only when asked.
import type { ObjectType, PosixObject } from '../base/objects';
import type { Lease } from '../ipc/recheck';
import type { Credentials } from '../procfs/process';
import type { KnownProgram } from '../programs/known-program';
import type { History } from './history';
import type { Profile } from './profile';
import type { How, Named } from './state';

/** A program or library that imports an IPC call, or that could not be read. */
export interface CodeFile {
  /** Its base name. */
  name: string;
  /** One call that it imports for each type of object. Nothing if the file could not be read. */
  calls: Partial<Record<ObjectType, string>> | undefined;
}

/** Times are seconds since 1970. */
export interface LiveProcess extends Named {
  readonly started: number;
  /** A fork knows what its parent knew, so this is the start of the process that it stems from. */
  readonly knowsSince: number;
  /** It was forked, and has not started another program since. */
  readonly isFork: boolean;
  readonly group: number;
  readonly command: string;
  /** The path of its executable. */
  readonly program: string;
  /** What it runs, if it is an interpreter. */
  readonly script: string | undefined;
  readonly credentials: Credentials;

  /** `--ignore-process` names it. */
  readonly isIgnored: boolean;
  /** It is older than the job whose leaks are being looked for. */
  readonly isBystander: boolean;
  /** It is another look by ipckit, the shell that started this one, or the reader of our output. */
  readonly isOnlooker: boolean;
  /** It started this run of ipckit, directly or not. */
  readonly isAncestor: boolean;
  readonly sharesIpcNamespace: boolean;
  readonly sharesShmFolder: boolean;

  /** Nothing if we may not look into it. */
  readonly code: CodeFile[] | undefined;
  /** It is static or has loaded an FFI, so it can make calls that no import shows. */
  readonly mayCallUnseen: boolean;
  readonly runsBatch: boolean;
  readonly hidesHolds: boolean;
  /** The kinds of System V object on which it may be blocked without anyone's count showing it. */
  readonly mayWaitOn: readonly string[];
  /** It is a server whose own list of the segments that it keeps could be read. */
  readonly listsItsSegments: boolean;
  /** The users as whom it starts workers, by its configuration. Nothing if that is not known. */
  readonly workerUids: number[] | undefined;
  /** It uses a System V segment or queue that has a key, and that this user may write to. */
  hearsFrom: (uid: number) => boolean;
  /** By the record, `whatRan` for each process that has used such a segment or queue of it. */
  readonly partners: ReadonlySet<string>;

  readonly isInShmFolder: boolean;
  /** It has /dev/shm, or a path in it, in its arguments or environment. */
  readonly namedShmPath: string | undefined;
  /** How the names in /dev/shm begin that its script or configuration has. Empty is the folder itself. */
  readonly configuredNames: string[];
  /** The oldest file of /dev/shm that it holds and that the catalogue does not recognise. */
  readonly heldFile: PosixObject | undefined;
  /** To any file, with those of its children that have ended. */
  readonly bytesWritten: number;
}

/** What is the same for every object of one look. */
export interface Host {
  now: number;
  boot: number;
  callerUid: number;
  ownPid: number;
  /** The process groups of this run of ipckit, and of what started it. */
  ownGroups: number[];
  /** Only the leaks of one job are being looked for. */
  isForJob: boolean;
  readonly processes: LiveProcess[];
  /** A user's files in /dev/shm that have no holes and that nothing recognises, oldest first. */
  writtenFiles: (uid: number) => PosixObject[];
  /** Why some processes of our PID namespace are missing altogether, if they are. */
  whyHidden: string | undefined;
  /** /proc is that of our PID namespace. */
  hasOwnProc: boolean;
  /** Some process in view may hold more than we saw. */
  hasUnseenHolders: boolean;
  isInContainer: boolean;
  /** We are in a container that has the host's System V objects, but not its processes. */
  sharesIpcWithHost: boolean;
  /** The IPC namespace was made with our PID namespace or inside it, and not handed down to it. */
  readonly hasOwnIpc: boolean;
}

/** A PID that the kernel keeps for a System V object, and what became of that process. */
export interface Recorded {
  role: 'creator' | 'last user' | 'last sender' | 'last receiver';
  pid: number;
  /** `foreign` is in a PID namespace that we cannot see, and `hidden` may not be looked at. */
  fate: 'live' | 'gone' | 'reused' | 'foreign' | 'hidden';
  name?: string;
  /** Why a live one cannot run, such as `stopped`. */
  halt?: () => string | undefined;
}

/** A live process that has an object's name, number or ftok file. */
export interface Mention {
  process: LiveProcess;
  by: 'command line' | 'environment' | 'slot' | 'ipckit' | 'ftok file';
  /** A `number` is the key in plain decimal. Like an `id`, it could mean anything. */
  of: 'name' | 'key' | 'ref' | 'number' | 'id';
  /** Of the ftok file. */
  path?: string;
}

export interface Facts {
  host: Host;
  profile: Profile;
  holders: readonly { process: Named; how: How }[];
  /** The kernel's count, which includes processes that we cannot see. */
  waiters: number;
  /** Nothing if none was tried. */
  lease: Lease | undefined;
  /** How a folder is used without any of its files being held. */
  folderUse: string | undefined;
  /** The program whose running server lists it as its own. */
  listedBy: KnownProgram | undefined;
  recorded: readonly Recorded[];
  /** Why the kernel's records of it could not be read. */
  whyUnread: string | undefined;
  mentions: readonly Mention[];
  history: History | undefined;
  /** An object that was made with this one and is in use, and why. */
  busySibling: { ref: string; reason: string } | undefined;
  /** The ref of one that is a proven leak. */
  leakedSibling: string | undefined;
}
