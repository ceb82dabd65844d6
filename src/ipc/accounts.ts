import { usageError } from '../base/errors';
import { readTextIfAny } from '../base/files';
import { UINT_MAX } from '../base/numbers';
import { fromLatin1, quote } from '../base/text';
import { findAccount, type Account, type AccountKind } from '../libc/accounts';
import { hasLibc } from '../libc/binding';

function findInFile(kind: AccountKind, key: number | string): Account | undefined {
  const text = fromLatin1(readTextIfAny(kind === 'user' ? '/etc/passwd' : '/etc/group') ?? '');
  return Array.from(text.matchAll(/^([^:\n]+):[^:\n]*:(\d+):/gm))
    .map(([, name = '', id]) => ({ name, id: Number(id) }))
    .find(({ name, id }) => key === name || key === id);
}

function find(kind: AccountKind, key: number | string): Account | undefined {
  return hasLibc() ? findAccount(kind, key) : findInFile(kind, key);
}

function cachedNames(kind: AccountKind) {
  const names = new Map<number, string>();
  return (id: number): string => {
    let name = names.get(id);
    if (name === undefined) names.set(id, (name = find(kind, id)?.name ?? String(id)));
    return name;
  };
}

/** The name, or the number where there is none. */
export const userName = cachedNames('user');
export const groupName = cachedNames('group');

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
