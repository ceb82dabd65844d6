import { perCommand } from '../base/command-scope';
import { usageError } from '../base/errors';
import { readTextIfAny } from '../base/files';
import { memoised } from '../base/memoised';
import { UINT_MAX } from '../base/numbers';
import { fromLatin1, quote } from '../base/text';
import { findAccount, type Account, type AccountKind } from '../libc/accounts';
import { hasLibc } from '../libc/binding';

const SMALL_FILE = 16 * 1024;
const DATABASES = { user: 'passwd', group: 'group' };
const files = perCommand(() => memoised((name: string) => readTextIfAny(`/etc/${name}`) ?? ''));
const etc = (name: string) => files()(name);

function findInFile(kind: AccountKind, key: number | string): Account | undefined {
  for (const line of etc(DATABASES[kind]).split('\n')) {
    const [name = '', , id] = line.split(':');
    if (!id || '#+-'.includes(name.charAt(0))) continue;
    if (typeof key === 'number' ? id === String(key) : fromLatin1(name) === key)
      return { name: fromLatin1(name), id: Number(id) };
  }
  return undefined;
}

/** Where NSS would look in a small file first, doing so ourselves saves loading libc. */
function isFileFirst(kind: AccountKind): boolean {
  const database = DATABASES[kind];
  return (
    new RegExp(`^${database}:[ \\t]*files[ \\t]*(?:$|[ \\t]\\w)`, 'm').test(etc('nsswitch.conf')) &&
    etc(database).length < SMALL_FILE
  );
}

function find(kind: AccountKind, key: number | string): Account | undefined {
  return (
    (isFileFirst(kind) ? findInFile(kind, key) : undefined) ??
    (hasLibc() ? findAccount(kind, key) : findInFile(kind, key))
  );
}

function namesOf(kind: AccountKind): (id: number) => string {
  const names = perCommand(() => memoised((id) => find(kind, id)?.name ?? String(id)));
  return (id) => names()(id);
}

/** The name, or the number where there is none. */
export const userName = namesOf('user');
export const groupName = namesOf('group');

function parseAccount(kind: AccountKind, text: string): number {
  // The highest id means "no change" to the kernel.
  if (/^\d+$/.test(text) && Number(text) < UINT_MAX) return Number(text);
  const account = find(kind, text);
  if (!account) throw usageError(`there is no ${kind} ${quote(text)}; give a name or a number`);
  return account.id;
}

export const parseUser = (text: string) => parseAccount('user', text);
export const parseGroup = (text: string) => parseAccount('group', text);

export function callerUid(): number {
  return process.geteuid?.() ?? -1;
}
