// Matching objects against the catalogue.
import { lazy, memoised } from '../base/memoised';
import { ownName, PERMISSION_BITS, type IpcObject } from '../base/objects';
import { CATALOGUE } from './catalogue';
import type { KnownProgram, Signature } from './known-program';

export interface Recognition {
  program: KnownProgram;
  /** By a name or a key, and not by a shape that another program's object could have. */
  isCertain: boolean;
  /** The program keeps it on purpose. */
  isKept: boolean;
}

function fits(object: IpcObject, signature: Signature): boolean {
  const { kind, name, keys, keyed, bytes, nsems, mode, givenAway } = signature;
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
    (!givenAway || (object.cuid === 0 && object.uid !== 0))
  );
}

const index = lazy(() => {
  const all = CATALOGUE.flatMap((program) =>
    [...(program.keeps ?? []), ...(program.signatures ?? [])].map((signature) => ({
      signature,
      recognition: {
        program,
        isCertain: (signature.name ?? signature.keys) !== undefined,
        isKept: program.keeps?.includes(signature) ?? false,
      },
    })),
  );
  const names = all.flatMap(({ signature }) => signature.name?.source ?? []);
  return {
    posix: all.filter(({ signature }) => signature.name),
    sysv: all.filter(({ signature }) => !signature.name),
    // One test rules out most names, of which there can be 100,000.
    anyName: new RegExp(names.join('|'), 'i'),
  };
});

export function recognise(object: IpcObject): Recognition | undefined {
  if (object.family === 'posix' && !index().anyName.test(ownName(object))) return undefined;
  return index()[object.family].find(({ signature }) => fits(object, signature))?.recognition;
}

/** The program that a process of this name belongs to. */
export const programOfProcess = memoised((name: string) =>
  CATALOGUE.find(({ processes }) => processes?.test(name)),
);

/** The programs that a program file or library of this base name belongs to. */
export const programsOfCode = memoised((name: string) =>
  CATALOGUE.filter(({ code }) => code?.test(name)),
);
