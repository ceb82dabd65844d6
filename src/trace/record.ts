// What the probe writes about one call: a fixed part, then up to two paths and the command line.
import { fromLatin1 } from '../base/text';

export const ARGUMENT_COUNT = 5;
/** The most bytes that are kept of a path or a command line. It also serves as a mask. */
export const LONGEST_TEXT = 511;
export const COMM_SIZE = 16;

export const RECORD = {
  /** 64 bits each. The time is in nanoseconds since boot. */
  time: 0,
  result: 8,
  args: 16,
  /** 32 bits each. */
  syscall: 56,
  pid: 60,
  uid: 64,
  key: 68,
  /** A byte each. */
  hasKey: 72,
  inNamespace: 73,
  /** For each path, a byte: 1 + the index in `FOLDERS` of the folder that it starts from, or 0. */
  folders: 74,
  /** For each path, 16 bits: its length with its NUL. */
  lengths: 76,
  comm: 80,
  text: 96,
} as const;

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
  syscall: number;
  result: number;
  /** The low 32 bits of each, with their sign. */
  args: number[];
  /** 0 for a process outside our PID namespace. */
  pid: number;
  uid: number;
  command: string;
  key: number | undefined;
  paths: RecordedPath[];
}

export function decodeCommandLine(bytes: string): string {
  return fromLatin1(bytes.replaceAll('\0', ' ')).trim();
}

function commandOf(
  bytes: Buffer,
  start: number,
  from: number,
  end: number,
  decode: typeof decodeCommandLine,
): string {
  const command = decode(bytes.toString('latin1', from, end));
  if (command) return command;
  const comm = bytes.toString('latin1', start + RECORD.comm, start + RECORD.comm + COMM_SIZE);
  return fromLatin1(comm.split('\0')[0] ?? '');
}

/** Gives nothing for bytes that are too few to be a record. */
export function parseRecord(
  bytes: Buffer,
  start: number,
  end: number,
  decode = decodeCommandLine,
): CallRecord | undefined {
  let at = start + RECORD.text;
  if (at > end) return undefined;
  const paths: RecordedPath[] = [];
  for (let index = 0; index < 2; index++) {
    const length = bytes.readUInt16LE(start + RECORD.lengths + 2 * index);
    if (at + length > end) return undefined;
    // A path that filled its room was cut, and would name something else.
    const isWhole = length > 0 && length < LONGEST_TEXT;
    paths.push({
      text: isWhole ? fromLatin1(bytes.toString('latin1', at, at + length - 1)) : '',
      from: FOLDERS[bytes.readUInt8(start + RECORD.folders + index) - 1],
    });
    at += length;
  }
  const args: number[] = [];
  for (let index = 0; index < ARGUMENT_COUNT; index++)
    args.push(bytes.readInt32LE(start + RECORD.args + 8 * index));
  const time = start + RECORD.time;
  return {
    time: (bytes.readUInt32LE(time) + bytes.readUInt32LE(time + 4) * 2 ** 32) / 1e6,
    syscall: bytes.readUInt32LE(start + RECORD.syscall),
    result: bytes.readInt32LE(start + RECORD.result),
    args,
    pid: bytes.readUInt32LE(start + RECORD.pid),
    uid: bytes.readUInt32LE(start + RECORD.uid),
    command: commandOf(bytes, start, at, end, decode),
    key: bytes[start + RECORD.hasKey] ? bytes.readUInt32LE(start + RECORD.key) : undefined,
    paths,
  };
}
