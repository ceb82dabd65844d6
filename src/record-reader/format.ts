// The files of /run/ipckit, as the recorder writes them and other commands read them.
//
// `state` is a journal with one `Batch` of JSON on each line. The first holds everything, and each
// later one what has changed. A reader that needs it to be current writes a token to the FIFO
// `requests`, and waits for the batch that answers it. A torn, stale or foreign file has no answer.
import type { Kind } from '../base/objects';

export const RECORD_FOLDER = '/run/ipckit';
export const STATE_PATH = `${RECORD_FOLDER}/state`;
export const REQUESTS_PATH = `${RECORD_FOLDER}/requests`;
/** The older first. */
export const EVENT_PATHS = [`${RECORD_FOLDER}/events.old`, `${RECORD_FOLDER}/events`] as const;

/** Raise it when the layout or the meaning of anything here changes. Other versions are not read. */
export const FORMAT_VERSION = 1;

/** Milliseconds since boot, by the kernel's own clock, which no time namespace shifts. */
export type BootTime = number;
/** An index into the texts of all batches so far, or -1 for none. */
type Text = number;

export const RUNNING = -1;
export const ENDED_UNSEEN = -2;

export type ProcessRow = [
  id: number,
  pid: number,
  /** In hundredths of a second since boot. */
  started: number,
  /** The nearest forebear that still matters, or 0, and when this line was forked from it. */
  forebear: number,
  branched: BootTime,
  /** How many programs it and its forebears have started. */
  execs: number,
  /** A wait status, `RUNNING` or `ENDED_UNSEEN`. */
  status: number,
  name: Text,
];

/** A process as it was at a call. */
export type CallerRow = [
  id: number,
  process: number,
  execs: number,
  group: number,
  session: number,
  uid: number,
  name: Text,
  command: Text,
  program: Text,
  script: Text,
  unit: Text,
  parents: Text[],
];

export type UseRow = [caller: number, first: BootTime, last: BootTime];

export type ObjectRow = [
  identity: string,
  /** Milliseconds since 1970, or 0 if its creation was not seen. If it was, the first use is that. */
  made: number,
  /** The System V key, or 0. */
  key: number,
  /** 1 if some of its users are not in the record. */
  hasHole: number,
  uses: UseRow[],
];

export interface RecorderStatus {
  version: number;
  pid: number;
  /** Inode numbers. */
  pidNamespace: number;
  ipcNamespace: number;
  allNamespaces: boolean;
  /** Milliseconds since 1970. */
  bootedAt: number;
  started: BootTime;
  /** No object that was made before this has a whole history. */
  wholeFrom: BootTime;
  /** The same for files and folders, which io_uring can open unseen. */
  filesWholeFrom: BootTime;
  events: number;
  lost: number;
  unseen: number;
  objects: number;
  /** What it cannot see, in sentences. */
  gaps: string[];
}

export interface Batch {
  status: RecorderStatus;
  /** The tokens of the requests that this batch answers. */
  answers: string[];
  texts: string[];
  processes: ProcessRow[];
  callers: CallerRow[];
  objects: ObjectRow[];
  /** Identities of objects, and ids of processes, that are no longer kept. */
  goneObjects: string[];
  goneProcesses: number[];
}

export const sysvIdentity = (namespace: number, kind: Kind, id: number) =>
  `${namespace}:${kind}:${id}`;

/** A file keeps its history when it is linked or renamed. `device` is as `stat` gives it. */
export const fileIdentity = (device: number, inode: number) => `${device}/${inode}`;
