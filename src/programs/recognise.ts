// Matching objects against the catalogue.
import { lazy, memoised } from '../base/memoised';
import { ownName, PERMISSION_BITS, type IpcObject } from '../base/objects';
import { CATALOGUE } from './catalogue';
import type { KnownProgram, Signature } from './known-program';

/** One of several copies of a program that run side by side, such as an Oracle SID. */
export interface Instance {
  name: string;
  /** The command line of the process says that it works for this instance. */
  isRunBy(process: { command: string }): boolean;
  /** It says that it works for another. A process that names no instance is neither. */
  isForeignTo(process: { command: string }): boolean;
}

export interface Recognition {
  program: KnownProgram;
  /** By a name or a key, and not by a shape that another program's object could have. */
  isCertain: boolean;
  /** By a signature that was never observed, and that something else could fit. */
  isGuess: boolean;
  /** The program keeps it on purpose. */
  isKept: boolean;
  /** The instance that its name carries. */
  instance?: Instance;
}

type UserName = (uid: number) => string;

function fits(object: IpcObject, signature: Signature, userName?: UserName): boolean {
  const { kind, name, owner, keys, keyed, bytes, nsems, mode, givenAway } = signature;
  if (kind !== undefined && kind !== object.kind) return false;
  if (mode !== undefined && mode !== (object.mode & PERMISSION_BITS)) return false;
  if (object.family === 'posix')
    return (name?.test(ownName(object)) ?? false) && (bytes ?? object.size) === object.size;
  return (
    name === undefined &&
    (keys === undefined || (keys[0] <= object.key && object.key <= keys[1])) &&
    (keyed === undefined || keyed === (object.key !== 0)) &&
    (bytes === undefined || (object.kind === 'shm' && object.bytes === bytes)) &&
    (nsems === undefined || (object.kind === 'sem' && object.nsems === nsems)) &&
    (!givenAway || (object.cuid === 0 && object.uid !== 0)) &&
    (owner === undefined || userName?.(object.uid) === owner || userName?.(object.cuid) === owner)
  );
}

function instanceOf(name: string, command: RegExp): Instance {
  // Oracle writes one SID in either case.
  const own = name.toLowerCase();
  const named = (process: { command: string }) =>
    command.exec(process.command)?.groups?.instance?.toLowerCase();
  return {
    name,
    isRunBy: (process) => named(process) === own,
    isForeignTo: (process) => (named(process) ?? own) !== own,
  };
}

const index = lazy(() => {
  const all = CATALOGUE.flatMap((program) =>
    [...(program.keeps ?? []), ...(program.signatures ?? [])].map((signature) => {
      const isKept = program.keeps?.includes(signature) ?? false;
      const isGuess = program.source === 'read' && !isKept && !signature.isUnmistakable;
      const isCertain = !isGuess && (signature.name ?? signature.keys) !== undefined;
      return { signature, recognition: { program, isCertain, isGuess, isKept } };
    }),
  );
  const names = all.flatMap(({ signature }) => signature.name?.source ?? []);
  return {
    posix: all.filter(({ signature }) => signature.name),
    sysv: all.filter(({ signature }) => !signature.name),
    // One test rules out most names, of which there can be 100,000.
    anyName: new RegExp(names.join('|').replaceAll('?<instance>', '?:'), 'i'),
  };
});

/** Without `userName`, no signature with an `owner` fits. */
export function recognise(object: IpcObject, userName?: UserName): Recognition | undefined {
  if (object.family === 'posix' && !index().anyName.test(ownName(object))) return undefined;
  const found = index()[object.family].find(({ signature }) => fits(object, signature, userName));
  const command = found?.recognition.program.instanceCommand;
  if (!command || object.family === 'sysv') return found?.recognition;
  const name = found.signature.name?.exec(object.name)?.groups?.instance;
  return name ? { ...found.recognition, instance: instanceOf(name, command) } : found.recognition;
}

/** Only such a recognition may rule out a process as the object's user. */
export const unlessGuess = (found: Recognition | undefined) => (found?.isGuess ? undefined : found);

/** The program that a process of this name belongs to. */
export const programOfProcess = memoised((name: string) =>
  CATALOGUE.find(({ processes }) => processes?.test(name)),
);

/** The programs that a program file or library of this base name belongs to. */
export const programsOfCode = memoised((name: string) =>
  CATALOGUE.filter(({ code }) => code?.test(name)),
);
