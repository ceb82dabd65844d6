// What the code that a process has loaded says about the objects that it could use.
import type { KnownProgram } from '../programs/known-program';
import { programOfProcess, programsOfCode } from '../programs/recognise';
import type { CodeFile, LiveProcess } from './facts';
import type { Profile } from './profile';

/** The catalogue says that this program's code leaves such an object alone. */
function leavesAlone(program: KnownProgram, process: LiveProcess, profile: Profile): boolean {
  const { alsoTouches = [], touchesOnlyItsOwn } = program;
  const isOwnLock = profile.isPrivateLock && process.credentials.uids.includes(profile.cuid);
  const sort = isOwnLock && alsoTouches.includes('own locks') ? 'own locks' : profile.type;
  return touchesOnlyItsOwn === true && !alsoTouches.includes(sort);
}

function couldUse({ name, calls }: CodeFile, process: LiveProcess, profile: Profile): boolean {
  const { known, type } = profile;
  if (calls && !calls[type]) return false;
  const programs = programsOfCode(name);
  if (known && programs.includes(known.program)) return true;
  if (known?.isCertain || programs.some((each) => leavesAlone(each, process, profile)))
    return false;
  // A server that lists its segments has no use for others, though an extension of it may have.
  const isServer = calls && programOfProcess(name)?.controlSegment;
  return !(isServer && type.endsWith('shm') && process.listsItsSegments);
}

/** Such as "perl calls semop". Nothing if no code of the process could use such an object. */
export function callFor(process: LiveProcess, profile: Profile): string | undefined {
  const file = process.code?.find((each) => couldUse(each, process, profile));
  if (!file) return undefined;
  const call = file.calls?.[profile.type];
  return call ? `${file.name} calls ${call}` : `its code in ${file.name} cannot be read`;
}

/** It has loaded nothing with IPC calls but one file that imports them all, as `perl` does. */
export function isBareInterpreter({ code }: LiveProcess): boolean {
  const [only, second] = code ?? [];
  return !!only && !second && programsOfCode(only.name).some((each) => each.importsEveryCall);
}

/** All its IPC calls came with an interpreter or a library, whether or not it makes them. */
export function hasOnlyStockCode({ code }: LiveProcess): boolean {
  const isStock = (each: KnownProgram) => each.importsEveryCall ?? each.touchesOnlyItsOwn;
  return code?.every(({ name, calls }) => calls && programsOfCode(name).some(isStock)) ?? false;
}
