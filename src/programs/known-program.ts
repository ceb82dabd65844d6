// The shape of a record in the catalogue.
import type { Kind, ObjectType } from '../base/objects';

/** Every field that is given must match. */
export interface Signature {
  kind?: Kind;
  /**
   * Of a POSIX object, with its slash. A folder's name also ends in one. A group called `instance`
   * says which copy of the program the object belongs to.
   */
  name?: RegExp;
  /** The name of the user who owns or made a System V object. */
  owner?: string;
  /** The first and the last of a range of System V keys. */
  keys?: [number, number];
  /** A System V object that has a key (true), or a private one (false). */
  keyed?: boolean;
  bytes?: number;
  nsems?: number;
  mode?: number;
  /** Root made it, and gave it to another user. */
  givenAway?: true;
  /** No other program or person would choose this name. Only a `read` record needs to say so. */
  isUnmistakable?: true;
}

export interface KnownProgram {
  /** In lower case, as the `program` column shows it. */
  name: string;
  /**
   * Whether its objects were seen on a running copy, or only read about. What was only read names
   * and protects an object, but rules out no user of it unless the signature `isUnmistakable`.
   */
  source: 'observed' | 'read';

  /**
   * How to recognise its objects. A name or a range of keys is taken as proof, and then only
   * `processes` and `code` can be the object's users. Any other signature could fit another
   * program's object by chance, so it only rules out interpreters that import every call.
   * So give a name only if no other program would choose it, and list in `code` all that could keep it.
   */
  signatures?: Signature[];
  /** Those of its objects that it keeps on purpose while none of its processes runs. */
  keeps?: Signature[];
  /** It makes private objects together with each one that it `keeps`, and needs those as long. */
  keepsPrivateSiblings?: true;

  /** Names that are the same for every user and run, so that one user's leftover locks out the next. */
  fixedNames?: RegExp;
  /** It maps files of /dev/shm as code, which the mount option `noexec` forbids. */
  runsCodeFromShm?: true;

  /**
   * The kernel's names (15 bytes at most) of processes that can use its objects, whatever they
   * import. An object that one of them holds is shown as this program's.
   */
  processes?: RegExp;
  /** Finds the group `instance` in the command line of a process that works for one instance. */
  instanceCommand?: RegExp;
  /** Base names of programs and libraries. A process in which one imports the call can be a user. */
  code?: RegExp;
  /** `code` touches only objects that fit `signatures`, or that it holds all the time. */
  touchesOnlyItsOwn?: true;
  /** The exceptions to that. `own locks` are private sets of one semaphore that its user made. */
  alsoTouches?: (ObjectType | 'own locks')[];
  /** `code` is an interpreter or a general library, which imports the calls whether or not they are made. */
  importsEveryCall?: true;
  /** A root process of `processes` starts workers as other users, and they come and go. */
  startsWorkers?: true;

  /** It can be without workers for this long, so its objects must look leaked twice. */
  secondLookMilliseconds?: number;
  /** The least time from its start to its first object. A process younger than that made none. */
  startUpMilliseconds?: number;
  /** A helper that outlives a job for a moment, and removes the job's objects itself. */
  tidier?: { command: RegExp; milliseconds: number };
  /** A running server lists the objects that it keeps in a segment that starts with `magic`. */
  controlSegment?: {
    /** The server's name in a sentence. */
    server: string;
    magic: number;
    /** The POSIX name and the System V key that a 32-bit word in it could stand for. */
    nameOf(word: number): string;
    keyOf(word: number): number;
  };
}
