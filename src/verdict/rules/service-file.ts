import type { IpcObject } from '../../base/objects';
import { MAKES_NO_CALLS, ONLY_READS } from '../../programs/bystanders';
import { isSystemAccount, worksAs } from '../access';
import { hasCrashed } from '../recorded-users';
import type { Profile } from '../profile';
import { suspectRule } from '../suspects';
import { isWritten } from './written-file';

/**
 * An account such as www-data or mosquitto runs one service. What that has saved, such as sessions
 * or a database, it reads again much later, and also after a restart.
 */
export const isServiceFile = (file: IpcObject, { isPlainFile, uid }: Profile) =>
  isPlainFile && isSystemAccount(uid) && file.family === 'posix' && isWritten(file);

export const serviceFile = suspectRule({
  name: 'service-file',
  summary: 'It is a file with contents that a system account owns, and that service is running.',
  isRefutedBy: hasCrashed,
  appliesTo: ({ isPlainFile, uid }) => isPlainFile && isSystemAccount(uid),
  suspect: (process, { uid }, { processes }) =>
    !MAKES_NO_CALLS.test(process.name) &&
    !ONLY_READS.test(process.name) &&
    worksAs(process, uid, processes) &&
    !process.isOnlooker
      ? { why: "it is a service of the file's owner" }
      : undefined,
  canKnow: (_, file, { profile }) => isServiceFile(file, profile),
});
