import { lastActive } from '../../base/objects';
import { MAKES_NO_CALLS, MAKES_NO_FILES, ONLY_READS } from '../../programs/bystanders';
import { isOwner } from '../access';
import type { LiveProcess } from '../facts';
import { hasCrashed } from '../recorded-users';
import { suspectRule, type Suspicion } from '../suspects';
import { existedAt, FILE_TIME_ERROR, MOMENT_SECONDS, START_ERROR } from '../times';

function signOfWork(process: LiveProcess): Suspicion | undefined {
  const { namedShmPath, heldFile } = process;
  // After a restart it holds a file of its earlier self, and needs the others of that time too.
  const isInherited = heldFile && heldFile.created < process.knowsSince - FILE_TIME_ERROR;
  const since = isInherited ? heldFile.created - MOMENT_SECONDS : process.knowsSince;
  if (namedShmPath) return { why: `it was told to use ${namedShmPath}`, since };
  if (process.isOnlooker) return undefined;
  if (heldFile) return { why: `it works in /dev/shm, where it holds ${heldFile.name}`, since };
  // A shell that is only there is mostly that of someone who is looking for leaks.
  const isThere = !MAKES_NO_CALLS.test(process.name) && process.isInShmFolder;
  return isThere ? { why: 'its working directory is /dev/shm' } : undefined;
}

// Any program can make a file with plain `open` and close it until later. No import shows that.
export const closedFile = suspectRule({
  name: 'closed-file',
  summary:
    'A process that could have made this file works in /dev/shm: it holds or names a file there, or has its working directory there.',
  isRefutedBy: hasCrashed,
  appliesTo: (profile) => profile.isPlainFile,
  suspect(process, profile) {
    if (MAKES_NO_FILES.test(process.name) || ONLY_READS.test(process.name)) return undefined;
    return isOwner(process, profile) ? signOfWork(process) : undefined;
  },
  canKnow(since, file, { host }) {
    // One that was only sized has nothing to lose, so it does not get the benefit of the doubt.
    const isOnlySized = file.family === 'posix' && !file.tree && file.size > 0 && !file.resident;
    return existedAt(
      since,
      lastActive(file),
      host.boot,
      isOnlySized ? -START_ERROR : FILE_TIME_ERROR,
    );
  },
});
