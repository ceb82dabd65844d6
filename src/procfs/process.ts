// The small files of /proc/PID. A reader throws if the process is gone or we may not look.
import { readdirSync, readlinkSync } from 'node:fs';
import { tolerate } from '../base/errors';
import { readBytes, readText } from '../base/files';
import { fromBytes, fromLatin1 } from '../base/text';

export interface ProcessStat {
  /** The kernel's short name for the program. */
  name: string;
  /** `Z` for a zombie, `X` for one that is going. */
  state: string;
  parent: number;
  /** It was forked, and has not started another program since. */
  isFork: boolean;
  /** Its process group. 0 if the leader is outside our PID namespace. */
  group: number;
  inForeground: boolean;
  isKernelThread: boolean;
  /** Set from the start of its exit, well before it is a zombie. */
  isExiting: boolean;
  threads: number;
  /** Seconds after boot. */
  startedAfterBoot: number;
}

const O_ACCMODE = 0o3;
const O_WRONLY = 0o1;
const PF_EXITING = 0x4;
const PF_FORKNOEXEC = 0x40;
const PF_KTHREAD = 0x200000;
/** USER_HZ, which is 100 on every architecture that Node runs on. */
const TICKS_PER_SECOND = 100;
/** In a time namespace that began later, a start before its "boot" wraps around 2^64 ns. */
const WRAP_SECONDS = 2 ** 64 / 1e9;
const LONGEST_COMMAND = 4096;
const LONGEST_STRINGS = 1024 * 1024;

export function parseStat(text: string): ProcessStat {
  // The name may hold spaces and parentheses. Fields are numbered as in proc(5).
  const nameEnd = text.lastIndexOf(')');
  const fields = text.slice(nameEnd + 2).split(' ', 20);
  const field = (number: number) => Number(fields[number - 3]);
  const started = field(22) / TICKS_PER_SECOND;
  return {
    name: fromLatin1(text.slice(text.indexOf('(') + 1, nameEnd)),
    state: fields[0] ?? '',
    parent: field(4),
    isFork: (field(9) & PF_FORKNOEXEC) !== 0,
    group: field(5),
    inForeground: field(5) > 0 && field(5) === field(8),
    isKernelThread: (field(9) & PF_KTHREAD) !== 0,
    isExiting: (field(9) & PF_EXITING) !== 0,
    threads: field(20),
    startedAfterBoot: started > WRAP_SECONDS / 2 ? started - WRAP_SECONDS : started,
  };
}

export function readStat(folder: string): ProcessStat {
  return parseStat(readText(`${folder}/stat`, 'one record'));
}

export interface Credentials {
  /** The real, the effective and the saved one. */
  uids: number[];
  /** Those three, and the supplementary ones. */
  gids: number[];
  /** Bit N stands for the effective capability N. */
  capabilities: bigint;
}

function parseCredentials(status: string): Credentials {
  // Not `^`, which also matches after a carriage return in the process's name.
  const numbers = (line: RegExp) => line.exec(status)?.[1]?.match(/\d+/g)?.map(Number) ?? [];
  return {
    uids: numbers(/\nUid:(.*)/).slice(0, 3),
    gids: [...numbers(/\nGid:(.*)/).slice(0, 3), ...numbers(/\nGroups:(.*)/)],
    capabilities: BigInt(`0x${/\nCapEff:\s*(\w+)/.exec(status)?.[1] ?? 0}`),
  };
}

export function readCredentials(folder: string): Credentials {
  return parseCredentials(readText(`${folder}/status`, 'one record'));
}

/** The arguments, or the `NAME=value` entries that the program started with, ended by NULs. */
export function readStrings(
  folder: string,
  file: 'cmdline' | 'environ',
  most = LONGEST_STRINGS,
): string {
  return fromBytes(readBytes(`${folder}/${file}`, most));
}

/** The start of the command line, with spaces between its words. */
export function readCommand(folder: string): string {
  const bytes = readBytes(`${folder}/cmdline`, LONGEST_COMMAND - 1);
  return fromBytes(bytes).replaceAll('\0', ' ').trim();
}

/** The namespace's inode number. */
export function readNamespace(folder: string, type: 'ipc' | 'pid' | 'user'): number {
  return Number(/\d+/.exec(readlinkSync(`${folder}/ns/${type}`))?.[0]);
}

/** With /proc from another PID namespace, its numbers mean other processes. */
export const hasOwnProc = () => tolerate(() => readlinkSync('/proc/self')) === String(process.pid);

/** The entries of a folder that are numbers: PIDs, threads or descriptors. */
export function numberedEntries(folder: string): number[] {
  return readdirSync(folder)
    .map(Number)
    .filter(Number.isInteger)
    .sort((a, b) => a - b);
}

/** What is behind a descriptor, without touching its file system. The inode needs Linux 5.14. */
export function readDescriptorInfo(folder: string, fd: number) {
  const [, flags = '', mountId, inode] =
    /\nflags:\s+(\d+)\nmnt_id:\s+(\d+)(?:\nino:\s+(\d+))?/.exec(
      readText(`${folder}/fdinfo/${fd}`, 'one record'),
    ) ?? [];
  return {
    mountId: Number(mountId),
    inode: inode === undefined ? undefined : Number(inode),
    isWriteOnly: (parseInt(flags, 8) & O_ACCMODE) === O_WRONLY,
  };
}

/** A path to what our own descriptor has open. */
export const descriptorPath = (fd: number) => `/proc/self/fd/${fd}`;

export const mountIdOf = (fd: number) => readDescriptorInfo('/proc/self', fd).mountId;

/** A thread's id in its own PID namespace, and a count that grows whenever the thread has run. */
export function readThreadStatus(folder: string): { innerId: number; switches: number } {
  const status = readText(`${folder}/status`, 'one record');
  const counts = Array.from(status.matchAll(/_ctxt_switches:\s+(\d+)/g), ([, n]) => Number(n));
  return {
    innerId: Number(/\nNSpid:.*\t(\d+)/.exec(status)?.[1] ?? /\nPid:\s+(\d+)/.exec(status)?.[1]),
    switches: counts.reduce((total, count) => total + count, 0),
  };
}

/** Where a link such as `fd/3`, `exe` or `cwd` points. It touches no file system. */
export function readLink(folder: string, link: string): string {
  return fromLatin1(readlinkSync(`${folder}/${link}`, 'latin1'));
}

/** Through any descriptor, by the process and by its children that it has waited for. */
export function readBytesWritten(folder: string): number {
  return Number(/^wchar: (\d+)/m.exec(readText(`${folder}/io`, 'one record'))?.[1] ?? Infinity);
}

/** In seconds. lxcfs shows a container its own age here, so prefer `secondsSinceBoot`. */
export function readUptime(): number {
  return parseFloat(readText('/proc/uptime'));
}
