// Which processes exist, and how far our view of them goes.
import { hasCode, tolerate } from '../base/errors';
import { callerHas } from '../host/accounts';
import { sharedMountTables, type MountTable } from '../host/mount-table';
import { currentNamespace } from '../host/namespace';
import { hasLibc } from '../libc/binding';
import { secondsSinceBoot } from '../libc/clock';
import {
  hasOwnProc,
  numberedEntries,
  readCommand,
  readCredentials,
  readNamespace,
  readStat,
  readUptime,
  type Credentials,
  type ProcessStat,
} from '../procfs/process';
import { existedAt } from '../verdict/times';

// The kernel gives its first namespaces fixed inode numbers.
const HOST_IPC_NAMESPACE = 0xefffffff;
const HOST_PID_NAMESPACE = 0xeffffffc;

const NO_CREDENTIALS: Credentials = { uids: [], gids: [], capabilities: 0n };

export class Process {
  /** The kernel's short name for its program. */
  readonly name: string;
  /** Seconds since 1970. */
  readonly started: number;
  private knownCredentials: Credentials | undefined;
  private knownCommand: string | undefined;
  private knownMounts: MountTable | undefined;

  constructor(
    readonly pid: number,
    readonly stat: ProcessStat,
    boot: number,
    /** Where in /proc its maps and descriptors are. */
    readonly folder: string,
    private readonly tableOf: (folder: string) => MountTable,
  ) {
    this.name = stat.name;
    this.started = boot + stat.startedAfterBoot;
  }

  /** Empty if it has ended since. */
  get credentials(): Credentials {
    return (this.knownCredentials ??=
      tolerate(() => readCredentials(this.folder)) ?? NO_CREDENTIALS);
  }

  /** The effective one. */
  get uid(): number | undefined {
    return this.credentials.uids[1];
  }

  get command(): string {
    return (this.knownCommand ??= tolerate(() => readCommand(this.folder)) || `[${this.name}]`);
  }

  /** Processes that have the same mounts have the same table. */
  get mounts(): MountTable {
    return (this.knownMounts ??= this.tableOf(this.folder));
  }

  threadIds(): number[] {
    return this.stat.threads === 1 ? [this.pid] : numberedEntries(`/proc/${this.pid}/task`);
  }
}

/** `hidden` exists but may not be looked at. A kernel thread is never a user of an object. */
export type ProcessLookup = Process | 'gone' | 'hidden';

/** A negative number asks about a process group. */
export function processExists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return !hasCode(error, 'ESRCH');
  }
}

export function bootTime(): number {
  const uptime = hasLibc() ? secondsSinceBoot() : readUptime();
  return Date.now() / 1000 - uptime;
}

export class ProcessTable {
  /** When the machine booted, by today's wall clock. */
  readonly boot = bootTime();
  readonly isOurs = hasOwnProc();
  readonly mountsOf = sharedMountTables();
  private readonly lookups = new Map<number, ProcessLookup>();

  private wasDenied = false;

  private statOf(folder: string): ProcessStat | undefined {
    try {
      return readStat(folder);
    } catch (error) {
      this.wasDenied ||= !hasCode(error, 'ENOENT', 'ESRCH');
      return undefined;
    }
  }

  private lookUp(pid: number): ProcessLookup {
    const folder = `/proc/${pid}`;
    const stat = this.isOurs ? this.statOf(folder) : undefined;
    if (!stat) return processExists(pid) ? 'hidden' : 'gone';
    if (stat.isKernelThread) return 'gone';
    const live = (at: string) => new Process(pid, stat, this.boot, at, this.mountsOf);
    if (!'ZX'.includes(stat.state)) return live(folder);
    // A process whose first thread has exited shows as a zombie while the others run on.
    const thread = tolerate(() => numberedEntries(`${folder}/task`))?.find((tid) => tid !== pid);
    return thread ? live(`${folder}/task/${thread}`) : 'gone';
  }

  find(pid: number): ProcessLookup {
    let found = this.lookups.get(pid);
    if (!found) this.lookups.set(pid, (found = this.lookUp(pid)));
    return found;
  }

  live(pid: number): Process | undefined {
    const found = pid > 0 ? this.find(pid) : undefined;
    return found instanceof Process ? found : undefined;
  }

  /** The process that had this PID at `time`, in seconds since 1970. `reused` is a newer one. */
  findAsOf(pid: number, time: number): ProcessLookup | 'reused' {
    const found = this.find(pid);
    return typeof found === 'string' || existedAt(found.started, time, this.boot)
      ? found
      : 'reused';
  }

  liveSince(pid: number, time: number): Process | undefined {
    const found = this.live(pid);
    return found && existedAt(found.started, time, this.boot) ? found : undefined;
  }

  /** The process, its parent, and so on. */
  lineageOf(process: Process | undefined): Process[] {
    const lineage = new Set<Process>();
    for (let next = process; next && !lineage.has(next); next = this.live(next.stat.parent))
      lineage.add(next);
    return Array.from(lineage);
  }

  /** Every process in view but this one. */
  all(): Process[] {
    const others = this.isOurs ? numberedEntries('/proc').filter((pid) => pid !== process.pid) : [];
    return others.map((pid) => this.find(pid)).filter((found) => found instanceof Process);
  }

  /** Why `all` misses processes of our own PID namespace. Nothing if it has them all. */
  whyHidden(): string | undefined {
    if (!this.isOurs) return '/proc belongs to another PID namespace';
    const options =
      this.mountsOf('/proc/self').mounts.findLast(({ path }) => path === '/proc')?.options ?? [];
    const hides = options.some((option) => /^hidepid=(?!0|off)/.test(option));
    // CAP_SYS_PTRACE lifts it, unless it is a user namespace's. Then PID 1 is hidden too.
    const isExempt =
      callerHas('SYS_PTRACE') && tolerate(() => readNamespace('/proc/1', 'pid')) !== undefined;
    if (hides && !isExempt)
      return "/proc is mounted with hidepid, which hides other users' processes";
    return this.wasDenied ? 'some processes in /proc cannot be read at all' : undefined;
  }

  isInContainer(): boolean {
    return tolerate(() => readNamespace('/proc/self', 'pid')) !== HOST_PID_NAMESPACE;
  }

  /** Whether processes outside our PID namespace are sure to share our System V objects. */
  sharesIpcWithHost(): boolean {
    return this.isInContainer() && tolerate(currentNamespace) === HOST_IPC_NAMESPACE;
  }
}
