// A daemon that has its paths from a configuration file, as Nagios has, neither holds nor names
// its files. What shows is that they were written as it started, or are still being rewritten.
import type { PosixObject } from '../../base/objects';
import { MAKES_NO_FILES, ONLY_READS } from '../../programs/bystanders';
import { isOwner, reaches } from '../access';
import type { Host, LiveProcess } from '../facts';
import { hasCrashed } from '../recorded-users';
import type { Profile } from '../profile';
import type { Rule } from '../rule';
import { counts, possibleUser } from '../suspects';
import { FILE_TIME_ERROR } from '../times';

/** So soon after a process starts, a new file is very likely its own. */
const AT_START_SECONDS = 2;
/** Reading a large configuration takes this long. It counts only while files are being rewritten. */
const START_UP_SECONDS = 60;
/** Writes closer together than this are one act of writing, and no rewriting. */
const REWRITE_SECONDS = 0.5;
/** Daemons save their state every few minutes at the longest. */
const STILL_SECONDS = 15 * 60;

/** A process, and the times of birth of the files that it may need. */
interface Claim {
  process: LiveProcess;
  why: string;
  from: number;
  to: number;
}

/** Writing has gone on from `first` to `last`, and has not paused for much longer than that. */
function isStillGoing(first: number, last: number, now: number): boolean {
  const span = last - first;
  return span >= REWRITE_SECONDS && now - last <= Math.min(STILL_SECONDS, 2 * span);
}

function firstBornAfter(files: PosixObject[], time: number): PosixObject | undefined {
  let [low, high] = [0, files.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((files[middle]?.created ?? Infinity) < time) low = middle + 1;
    else high = middle;
  }
  return files[low];
}

function claimsOn(profile: Profile, { processes, writtenFiles, now }: Host): Claim[] {
  const writers = processes.filter(
    (process) =>
      !MAKES_NO_FILES.test(process.name) &&
      !ONLY_READS.test(process.name) &&
      !process.isAncestor &&
      isOwner(process, profile) &&
      reaches(process, profile),
  );
  const files = writers.length > 0 ? writtenFiles(profile.uid) : [];
  if (files.length === 0) return [];
  const latest = files.reduce((a, b) => (b.changed > a.changed ? b : a));
  const rewritten = files.findLast(({ created, changed }) => isStillGoing(created, changed, now));

  function claimOf(process: LiveProcess): Claim | undefined {
    const from = process.started - FILE_TIME_ERROR;
    const first = firstBornAfter(files, from);
    if (!first) return undefined;
    const wrote = (...some: PosixObject[]) =>
      some.every(({ size }) => size <= process.bytesWritten);
    const after = first.created - process.started;
    const why = ({ name }: PosixObject) => `it could be what keeps rewriting ${name}`;
    // A file that is replaced by renaming is new each time, so it is measured against the first.
    const isReplacing = isStillGoing(first.created, latest.changed, now);
    if (after <= START_UP_SECONDS && isReplacing && wrote(first, latest))
      return { process, why: why(latest), from, to: Infinity };
    if (rewritten && rewritten.created >= from && wrote(rewritten)) {
      const itsTime = Math.max(from, rewritten.created - START_UP_SECONDS);
      return { process, why: why(rewritten), from: itsTime, to: Infinity };
    }
    const to = process.started + AT_START_SECONDS;
    return first.created <= to
      ? { process, why: 'the file was written just as it started', from, to }
      : undefined;
  }
  return writers
    .flatMap((process) => claimOf(process) ?? [])
    .filter(({ process }) => counts(process, profile) && !process.isOnlooker)
    .sort((a, b) => b.process.started - a.process.started);
}

const claims = new WeakMap<Profile, Claim[]>();

/** It has contents, and no holes as a file has that was only sized and mapped. */
export const isWritten = ({ size, resident, tree }: PosixObject) =>
  !tree && size > 0 && resident >= size;

export const writtenFile: Rule = {
  name: 'written-file',
  state: 'unknown',
  summary:
    'A live process of its owner could have written this file, as it started or beside another file that is still being rewritten.',
  judge(file, { profile, host, history }) {
    if (file.family !== 'posix' || !profile.isPlainFile || !isWritten(file)) return undefined;
    if (hasCrashed(history)) return undefined;
    let all = claims.get(profile);
    if (!all) claims.set(profile, (all = claimsOn(profile, host)));
    return all
      .filter(({ from, to }) => from <= file.created && file.created <= to)
      .filter(({ process }) => file.size <= process.bytesWritten)
      .map(({ process, why }) => possibleUser(process, why));
  },
};
