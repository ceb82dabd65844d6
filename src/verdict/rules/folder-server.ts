import { INTERPRETER, MAKES_NO_CALLS } from '../../programs/bystanders';
import { isSystemAccount } from '../access';
import { hasCrashed } from '../recorded-users';
import { suspectRule } from '../suspects';

const GROUP_WRITES = 0o020;
const OTHERS_WRITE = 0o002;

// A server finds its cache or temporary folder in a configuration file that we do not read. Root is
// left out, as every host has daemons that run as root.
export const folderServer = suspectRule({
  name: 'folder-server',
  summary: 'It is a folder, and a server of a user other than root owns it or may write to it.',
  isRefutedBy: hasCrashed,
  appliesTo: (profile) => profile.isFolder && profile.isPlainFile,
  suspect({ name, isFork, credentials: { uids, gids } }, folder) {
    const uid = uids[1];
    if (!uid || MAKES_NO_CALLS.test(name)) return undefined;
    const mayWrite =
      uid === folder.uid ||
      (folder.mode & OTHERS_WRITE) !== 0 ||
      ((folder.mode & GROUP_WRITES) !== 0 && gids.includes(folder.gid));
    const isServer = isFork || (isSystemAccount(uid) && !INTERPRETER.test(name));
    return mayWrite && isServer
      ? { why: 'it is a server that may write to the folder' }
      : undefined;
  },
});
