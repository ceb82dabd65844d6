// The small files of /proc/PID. A reader throws if the process is gone or we may not look.
import { readdirSync, readlinkSync } from 'node:fs';
import { readBytes, readText } from '../base/files';
import { fromBytes, fromLatin1 } from '../base/text';

export interface ProcessStat {
  /** The kernel's short name for the program. */
  name: string;
  /** `Z` for a zombie, `X` for one that is going. */
  state: string;
  inForeground: boolean;
  isKernelThread: boolean;
  /** Set from the start of its exit, well before it is a zombie. */
  isExiting: boolean;
  threads: number;
  /** Seconds after boot. */
  startedAfterBoot: number;
}

const PF_EXITING = 0x4;
const PF_KTHREAD = 0x200000;
/** USER_HZ, which is 100 on every architecture that Node runs on. */
const TICKS_PER_SECOND = 100;
const LONGEST_COMMAND = 4096;

export function parseStat(text: string): ProcessStat {
  // The name may hold spaces and parentheses. Fields are numbered as in proc(5).
  const nameEnd = text.lastIndexOf(')');
  const fields = text.slice(nameEnd + 2).split(' ');
  const field = (number: number) => Number(fields[number - 3]);
  return {
    name: fromLatin1(text.slice(text.indexOf('(') + 1, nameEnd)),
    state: fields[0] ?? '',
    inForeground: field(5) > 0 && field(5) === field(8),
    isKernelThread: (field(9) & PF_KTHREAD) !== 0,
    isExiting: (field(9) & PF_EXITING) !== 0,
    threads: field(20),
    startedAfterBoot: field(22) / TICKS_PER_SECOND,
  };
}

export function readStat(folder: string): ProcessStat {
  return parseStat(readText(`${folder}/stat`));
}

/** The real and the effective uid. */
export function readUids(folder: string): [number, number] {
  // Not `^`, which also matches after a carriage return in the process's name.
  const [, real, effective] = /\nUid:\s+(\d+)\s+(\d+)/.exec(readText(`${folder}/status`)) ?? [];
  return [Number(real), Number(effective)];
}

/** The start of the command line, with spaces between its words. */
export function readCommand(folder: string): string {
  const bytes = readBytes(`${folder}/cmdline`, LONGEST_COMMAND - 1);
  return fromBytes(bytes).replaceAll('\0', ' ').trim();
}

/** The namespace's inode number. */
export function readNamespace(folder: string, type: 'ipc' | 'pid'): number {
  return Number(/\d+/.exec(readlinkSync(`${folder}/ns/${type}`))?.[0]);
}

/** The entries of a folder that are numbers: PIDs, threads or descriptors. */
export function numberedEntries(folder: string): number[] {
  return readdirSync(folder)
    .map(Number)
    .filter(Number.isInteger)
    .sort((a, b) => a - b);
}

/** The inode behind a descriptor, without touching its file system. Linux 5.14 and later. */
export function readDescriptorInode(folder: string, fd: number): number | undefined {
  const inode = /^ino:\s+(\d+)/m.exec(readText(`${folder}/fdinfo/${fd}`))?.[1];
  return inode === undefined ? undefined : Number(inode);
}

/** In seconds. lxcfs shows a container its own age here, so prefer `secondsSinceBoot`. */
export function readUptime(): number {
  return parseFloat(readText('/proc/uptime'));
}
