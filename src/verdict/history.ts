// What the record knows of one object. Times are seconds since 1970, unless their name says otherwise.
import type { Actor } from '../base/actor';
import { baseName } from '../base/text';

/** `unknown` is for a process that ended while events were lost, or while no recorder ran. */
export type ProcessEnd = 'running' | 'unknown' | `exit ${number}` | `SIG${string}`;

/** A live process that descends from a recorded one, through any number of forks. */
export interface Fork {
  pid: number;
  /** Seconds, as in /proc/PID/stat. With the PID, it identifies a process. */
  startedAfterBoot: number;
  name: string;
  /** Whether it, or a process between the two, has started another program. */
  hasExeced: boolean;
  /** Whether its line branched off after the recorded process first made or used the object. */
  isLater: boolean;
}

/** A process as it was when it made or used the object. */
export interface RecordedProcess extends Actor {
  startedAfterBoot: number;
  /** 0 if the leader is outside our PID namespace, and likewise the session. */
  group: number;
  session: number;
  uid: number;
  /** The kernel's short name. */
  name: string;
  /** The name of its executable file, without the folder. */
  program: string;
  /** See `scriptOf`. */
  script: string | undefined;
  unit: string | undefined;
  firstUsed: number;
  /** The kernel drops a process's repeated calls on one object, so later ones may have followed. */
  lastUsed: number;
  end: ProcessEnd;
  /** Whether the process itself has started another program since. */
  hasExeced: boolean;
  forks(): Fork[];
}

export interface History {
  /** Unknown, like the maker, for an object that is older than the record. */
  made: number | undefined;
  /**
   * The record saw the object's whole life, lost no event in that time, met no call that it could
   * not follow, and has caught up. Without this, a history may protect an object but never condemn it.
   */
  isWhole: boolean;
  maker: RecordedProcess | undefined;
  /**
   * The others that have looked it up or used it. Of those that have ended and left neither a fork
   * nor a process group, only the last for each program, script and user is kept.
   */
  users: RecordedProcess[];
}

const INTERPRETER =
  /^(?:(?:ba|da|z|k|mk|a|c|tc|fi)?sh|busybox|python|pypy|perl|ruby|php|node|nodejs|bun|deno|lua|luajit|tclsh|wish|java|Rscript|julia|[gm]?awk|dotnet|mono)[\d.]*$/;
const TAKES_VALUE = /^(?:-[IWXdo]|-cp|-classpath|--class-path|--require|--import)$/;
const LONGEST_SCRIPT = 200;

/**
 * What an interpreter runs: the name of its script without the folder, or its module, or the start
 * of its inline code. One that has rewritten its command line is known by the first word of that.
 */
export function scriptOf(program: string, args: string[]): string | undefined {
  if (!INTERPRETER.test(program)) return undefined;
  const [first = '', ...rest] = args;
  const title = baseName(first.split(' ')[0] ?? '').replace(/^-/, '');
  if (title !== '' && !INTERPRETER.test(title)) return title;
  const at = rest.findIndex(
    (arg, at) => /^[^-]/.test(arg) && !TAKES_VALUE.test(rest[at - 1] ?? ''),
  );
  const script = rest[at];
  return (script === undefined || /\s/.test(script) ? script : baseName(script))?.slice(
    0,
    LONGEST_SCRIPT,
  );
}
