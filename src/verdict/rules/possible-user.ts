import { MAKES_NO_CALLS } from '../../programs/bystanders';
import { programOfProcess } from '../../programs/recognise';
import { isOwner, isPersonal, mayAccess, worksAs } from '../access';
import { callFor, hasOnlyStockCode, isBareInterpreter } from '../calls';
import type { LiveProcess } from '../facts';
import { hasCrashed, wasAbandoned } from '../recorded-users';
import type { Profile } from '../profile';
import { suspectRule, type Suspicion } from '../suspects';

function whyItCould(process: LiveProcess, profile: Profile): string | undefined {
  const { known, type, isFindable, hadOneUser } = profile;
  if (!process.code) {
    if (!process.hidesHolds || MAKES_NO_CALLS.test(process.name)) return undefined;
    if (known?.isCertain && !known.program.code?.test(process.name)) return undefined;
    // We know too little of it to suspect it of using other users' objects.
    const mayBeOwner = isOwner(process, profile) || programOfProcess(process.name)?.startsWorkers;
    return mayBeOwner ? 'we may not look into it' : undefined;
  }
  // A known shape, or a private segment that only a fork of its creator can know, needs more of a
  // sign than the imports that every copy of an interpreter has.
  const isUnshared = type === 'sysv shm' && !isFindable && hadOneUser && !process.isFork;
  const isOwnCode = known?.program.code?.test(process.code[0]?.name ?? '');
  if ((known || isUnshared) && !isOwnCode && isBareInterpreter(process)) return undefined;
  const call = callFor(process, profile);
  return call ?? (!known && process.runsBatch ? 'it runs ipckit batch' : undefined);
}

/** What is left of the suspicion that a process uses an object which a person's program made. */
function acrossUsers(process: LiveProcess, profile: Profile, why: string): Suspicion | undefined {
  // A private id or a generated name must be handed over, as IPC::Shareable does in a segment.
  if (!profile.isFindable) return process.hearsFrom(profile.cuid) ? { why } : undefined;
  // A daemon that has the calls only because it is Perl or PHP, and that never touched the object
  // though it was there all along, is not waiting for it. One that started later may be.
  return { why, onlyIfOlder: profile.hadOneUser && hasOnlyStockCode(process) };
}

export const possibleUser = suspectRule({
  name: 'possible-user',
  summary: 'A live process may access it, can know of it, and has code that makes such calls.',
  // For a known program's object the suspects are few, and handing a name on is what they do.
  isRefutedBy: (history, { known }) => (known ? hasCrashed : wasAbandoned)(history),
  appliesTo: () => true,
  suspect(process, profile, { processes }) {
    if (profile.known?.program.processes?.test(process.name)) return undefined;
    const why = whyItCould(process, profile);
    if (!why || !mayAccess(process, profile)) return undefined;
    const { cuid, known } = profile;
    const isAkin =
      !isPersonal(cuid) ||
      (known && profile.isFindable) ||
      isOwner(process, profile) ||
      worksAs(process, cuid, processes);
    return isAkin ? { why } : acrossUsers(process, profile, why);
  },
});
