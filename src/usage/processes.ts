// Which processes exist, and how far our view of them goes.
import { readlinkSync } from 'node:fs';
import { hasCode, tolerate } from '../base/errors';
import { callerUid } from '../host/accounts';
import { currentNamespace } from '../host/namespace';
import { hasLibc } from '../libc/binding';
import { secondsSinceBoot } from '../libc/clock';
import { readMounts } from '../procfs/mountinfo';
import {
  numberedEntries,
  readCommand,
  readNamespace,
  readStat,
  readUids,
  readUptime,
  type ProcessStat,
} from '../procfs/process';

// The kernel gives its first namespaces fixed inode numbers.
const HOST_IPC_NAMESPACE = 0xefffffff;
const HOST_PID_NAMESPACE = 0xeffffffc;

export class Process {
  private knownUids: number[] | undefined;
  private knownCommand: string | undefined;

  constructor(
    readonly pid: number,
    /** The kernel's short name for its program. */
    readonly name: string,
    /** Seconds since 1970. */
    readonly started: number,
    readonly threads: number,
    /** Where in /proc its maps and descriptors are. */
    readonly folder: string,
  ) {}

  /** The real and the effective uid. Empty if it has ended since. */
  get uids(): number[] {
    return (this.knownUids ??= tolerate(() => readUids(this.folder)) ?? []);
  }

  get command(): string {
    return (this.knownCommand ??= tolerate(() => readCommand(this.folder)) || `[${this.name}]`);
  }
}

/** `hidden` exists but may not be looked at. A kernel thread is never a user of an object. */
export type ProcessLookup = Process | 'gone' | 'hidden';

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return !hasCode(error, 'ESRCH');
  }
}

function bootTime(): number {
  const uptime = hasLibc() ? secondsSinceBoot() : readUptime();
  return Date.now() / 1000 - uptime;
}

export class ProcessTable {
  /** When the machine booted, by today's wall clock. */
  readonly boot = bootTime();
  /** With /proc from another PID namespace, its numbers mean other processes. */
  private readonly isOurs = tolerate(() => readlinkSync('/proc/self')) === String(process.pid);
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
    if (!stat) return exists(pid) ? 'hidden' : 'gone';
    if (stat.isKernelThread) return 'gone';
    const live = (at: string) =>
      new Process(pid, stat.name, this.boot + stat.startedAfterBoot, stat.threads, at);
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

  /** Every process in view but this one. */
  all(): Process[] {
    const others = this.isOurs ? numberedEntries('/proc').filter((pid) => pid !== process.pid) : [];
    return others.map((pid) => this.find(pid)).filter((found) => found instanceof Process);
  }

  /** Why `all` left out processes of our own PID namespace, if it did. */
  whyHidden(): string | undefined {
    if (!this.isOurs) return '/proc belongs to another PID namespace';
    const options = readMounts().findLast(({ path }) => path === '/proc')?.options ?? [];
    const hides = options.some((option) => /^hidepid=(?!0|off)/.test(option));
    // Root is exempt, unless it lacks CAP_SYS_PTRACE. Then PID 1 is hidden from it too.
    const isExempt =
      callerUid() === 0 && tolerate(() => readNamespace('/proc/1', 'pid')) !== undefined;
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
