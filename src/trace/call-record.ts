// What the probe writes about one call, fork, exec or exit: a fixed part, up to two paths, and then
// the text that describes the caller.
import { fromKernelDevice, type Integer } from '../base/numbers';
import { fromLatin1 } from '../base/text';

export const ARGUMENT_COUNT = 5;
/** The most bytes that are kept of a path or a command line. It also serves as a mask. */
export const LONGEST_TEXT = 511;

export const RECORD = {
  /** 64 bits each. The time is in nanoseconds since boot. */
  time: 0,
  result: 8,
  args: 16,
  /** 32 bits each. */
  call: 56,
  pid: 60,
  uid: 64,
  group: 68,
  session: 72,
  namespace: 76,
  /** From here, `RUN_KEY_SIZE` bytes identify one run of a program, and `USE_KEY_SIZE` a use by it. */
  started: 80,
  hostPid: 88,
  execs: 92,
  /** A file's inode and device, or a System V id and its namespace. */
  object: 96,
  place: 104,
  /** Tells an object from an earlier one with the same numbers. */
  generation: 108,
  /** A byte each. `isWatched` is about the caller's IPC namespace, and `opened` is an `Opened`. */
  isWatched: 112,
  opened: 113,
  /** For each path, a byte: 1 + the index in `FOLDERS` of the folder that it starts from, or 0. */
  folders: 114,
  /** 16 bits each: the length of each path with its NUL, and that of the command line. */
  lengths: 116,
  /** The probe's own note: where a `struct pid` has the number for our PID namespace. */
  level: 124,
  text: 128,
} as const;

export const RUN_KEY_SIZE = RECORD.object - RECORD.started;
export const USE_KEY_SIZE = RECORD.isWatched - RECORD.started;

/** `unnamed` was made with O_TMPFILE, and `inner` is any file in the top-level folder that is given. */
export const Opened = { nothing: 0, existing: 1, created: 2, unnamed: 3, inner: 4 } as const;

/** The folders that hold POSIX objects, by their names in /dev. */
export const FOLDERS = ['shm', 'mqueue'] as const;
export type Folder = (typeof FOLDERS)[number];

export interface RecordedPath {
  text: string;
  from: Folder | undefined;
}

export interface CallRecord {
  /** Milliseconds since boot. */
  time: number;
  /** An index into `CALLS`, or one of `PROCESS_EVENTS`. */
  call: number;
  result: number;
  /** The low 32 bits of each, with their sign. */
  args: number[];
  /** The whole second argument, which for shmget is the size. */
  size: Integer;
  /** 0 for a process outside our PID namespace. */
  pid: number;
  /** Hundredths of a second since boot, as in /proc. */
  started: number;
  uid: number;
  group: number;
  session: number;
  /** The caller's IPC namespace. */
  namespace: number;
  paths: RecordedPath[];
  opened: number;
  /** Of the file that was opened, as `stat` gives them. */
  device: number;
  inode: number;
  /** The text about the caller, for `parseCallerText`. It is kept raw, as it mostly repeats. */
  callerText: string;
  commandLength: number;
  /** For `Probe.ignoreUsesBy`. */
  runKey: string;
}

export interface CallerText {
  args: string[];
  /** The short name stands in for a command line that was swapped out. */
  command: string;
  name: string;
  program: string;
  hostName: string;
  cgroup: string;
}

export function parseCallerText({ callerText, commandLength }: CallRecord): CallerText {
  const args = fromLatin1(callerText.slice(0, commandLength)).split('\0');
  const [name = '', program = '', hostName = '', ...groups] = fromLatin1(
    callerText.slice(commandLength),
  ).split('\0');
  const cgroup = groups.reverse().filter(Boolean).join('/');
  return { args, command: args.join(' ').trim() || name, name, program, hostName, cgroup };
}

const wide = (bytes: Buffer, at: number) =>
  bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32;

/** The reverse of `fromKernelDevice`. */
export function kernelDevice(device: number): number {
  const minor = (device & 0xff) | ((device >>> 12) & 0xfff00);
  return ((device >>> 8) & 0xfff) * 2 ** 20 + minor;
}

const NO_PATH: RecordedPath = { text: '', from: undefined };

/** Gives nothing for bytes that are too few to be a record. */
export function parseRecord(bytes: Buffer, start: number, end: number): CallRecord | undefined {
  let at = start + RECORD.text;
  if (at > end) return undefined;
  const paths = [NO_PATH, NO_PATH];
  for (let index = 0; index < 2; index++) {
    const length = bytes.readUInt16LE(start + RECORD.lengths + 2 * index);
    if (at + length > end) return undefined;
    // A path that filled its room was cut, and would name something else.
    if (length > 0 && length < LONGEST_TEXT) {
      paths[index] = {
        text: fromLatin1(bytes.toString('latin1', at, at + length - 1)),
        from: FOLDERS[bytes.readUInt8(start + RECORD.folders + index) - 1],
      };
    }
    at += length;
  }
  const args: number[] = [];
  for (let index = 0; index < ARGUMENT_COUNT; index++)
    args.push(bytes.readInt32LE(start + RECORD.args + 8 * index));
  const size = wide(bytes, start + RECORD.args + 8);
  return {
    time: wide(bytes, start + RECORD.time) / 1e6,
    call: bytes.readUInt32LE(start + RECORD.call),
    result: bytes.readInt32LE(start + RECORD.result),
    args,
    size: Number.isSafeInteger(size) ? size : bytes.readBigUInt64LE(start + RECORD.args + 8),
    pid: bytes.readUInt32LE(start + RECORD.pid),
    started: Math.floor(wide(bytes, start + RECORD.started) / 1e7),
    uid: bytes.readUInt32LE(start + RECORD.uid),
    group: bytes.readUInt32LE(start + RECORD.group),
    session: bytes.readUInt32LE(start + RECORD.session),
    namespace: bytes.readUInt32LE(start + RECORD.namespace),
    paths,
    opened: bytes.readUInt8(start + RECORD.opened),
    device: fromKernelDevice(bytes.readUInt32LE(start + RECORD.place)),
    inode: wide(bytes, start + RECORD.object),
    callerText: bytes.toString('latin1', at, end),
    commandLength: bytes.readUInt16LE(start + RECORD.lengths + 4),
    runKey: bytes.toString('latin1', start + RECORD.started, start + RECORD.object),
  };
}
