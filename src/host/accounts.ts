import { perCommand } from '../base/command-scope';
import { tolerate, usageError } from '../base/errors';
import { readTextIfAny } from '../base/files';
import { memoised } from '../base/memoised';
import { UINT_MAX } from '../base/numbers';
import { fromLatin1, quote } from '../base/text';
import { findAccount, type Account, type AccountKind } from '../libc/accounts';
import { hasLibc } from '../libc/binding';
import { hasCapability, type Capability } from '../procfs/capabilities';
import { innerId, outerId, readIdMap } from '../procfs/id-map';
import { readCredentials } from '../procfs/process';
import { readContainerFile } from './container-files';
import { viewedProcessFolder } from './ipc-folders';

type Finder = (key: number | string) => Account | undefined;

const SMALL_FILE = 16 * 1024;
const LARGEST_CONTAINER_FILE = 4 * 1024 * 1024;
const LONGEST_NAME = 256;
const DATABASES = { user: 'passwd', group: 'group' };
const files = perCommand(() => memoised((name: string) => readTextIfAny(`/etc/${name}`) ?? ''));
const etc = (name: string) => files()(name);

function findInText(text: string, key: number | string): Account | undefined {
  for (const line of text.split('\n')) {
    const [name = '', , id] = line.split(':');
    if (!id || '#+-'.includes(name.charAt(0))) continue;
    if (typeof key === 'number' ? id === String(key) : fromLatin1(name) === key)
      return { name: fromLatin1(name), id: Number(id) };
  }
  return undefined;
}

const findInFile = (kind: AccountKind, key: number | string) =>
  findInText(etc(DATABASES[kind]), key);

/** Where NSS would look in a small file first, doing so ourselves saves loading libc. */
function isFileFirst(kind: AccountKind): boolean {
  const database = DATABASES[kind];
  return (
    new RegExp(`^${database}:[ \\t]*files[ \\t]*(?:$|[ \\t]\\w)`, 'm').test(etc('nsswitch.conf')) &&
    etc(database).length < SMALL_FILE
  );
}

function findOurs(kind: AccountKind, key: number | string): Account | undefined {
  return (
    (isFileFirst(kind) ? findInFile(kind, key) : undefined) ??
    (hasLibc() ? findAccount(kind, key) : findInFile(kind, key))
  );
}

/** The accounts of a process, by the ids that we see. Only its files are read, never its NSS. */
function accountsOf(kind: AccountKind, folder: string): Finder {
  const ours: Finder = (key) => findOurs(kind, key);
  if (folder === '/proc/self') return ours;
  const file = readContainerFile(folder, `/etc/${DATABASES[kind]}`, LARGEST_CONTAINER_FILE);
  const text = file instanceof Buffer ? file.toString('latin1') : '';
  // It has our files, as a service has that systemd gave a private /dev/shm.
  const map = readIdMap(folder, kind === 'user' ? 'uid' : 'gid');
  if (text === etc(DATABASES[kind]) && map.every(({ inner, outer }) => inner === outer))
    return ours;
  return (key) => {
    const inner = typeof key === 'number' ? innerId(map, key) : key;
    const account = inner === undefined ? undefined : findInText(text, inner);
    const id = account && outerId(map, account.id);
    return account && id !== undefined && account.name.length <= LONGEST_NAME
      ? { name: account.name, id }
      : undefined;
  };
}

/** Finds an account of the process in view: ours, or that of --ns or -A. */
function finderOf(kind: AccountKind) {
  const finders = perCommand(() =>
    memoised((folder: string) => memoised(accountsOf(kind, folder))),
  );
  return (key: number | string, folder = viewedProcessFolder()) => finders()(folder)(key);
}

const FINDERS = { user: finderOf('user'), group: finderOf('group') };

const namesOf = (kind: AccountKind) => (id: number) => FINDERS[kind](id)?.name ?? String(id);

/** The name, or the number where there is none. */
export const userName = namesOf('user');
export const groupName = namesOf('group');

/** As the process with that folder in /proc calls the user. */
export const userNameFor = (folder: string | undefined, uid: number) =>
  FINDERS.user(uid, folder)?.name ?? String(uid);

function findId(kind: AccountKind, text: string): number | undefined {
  // The highest id means "no change" to the kernel.
  return /^\d+$/.test(text) && Number(text) < UINT_MAX ? Number(text) : FINDERS[kind](text)?.id;
}

export const findUser = (text: string) => findId('user', text);

/** Under --ns, a name that the container lacks is ours. */
function parseAccount(kind: AccountKind, text: string): number {
  const id = findId(kind, text) ?? FINDERS[kind](text, '/proc/self')?.id;
  if (id === undefined)
    throw usageError(`there is no ${kind} ${quote(text)}; give a name or a number`);
  return id;
}

export const parseUser = (text: string) => parseAccount('user', text);
export const parseGroup = (text: string) => parseAccount('group', text);

export function callerUid(): number {
  return process.geteuid?.() ?? -1;
}

const ourCredentials = perCommand(() => tolerate(() => readCredentials('/proc/self')));

/** Nothing where /proc cannot tell. */
export function callerHas(capability: Capability): boolean | undefined {
  const credentials = ourCredentials();
  return credentials && hasCapability(credentials, capability);
}
