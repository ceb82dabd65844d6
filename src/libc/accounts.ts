import { abi } from './binding';
import { attempt, cString, Returns, type Argument } from './call';
import { copyFrom, readString } from './memory';

export type AccountKind = 'user' | 'group';

export interface Account {
  name: string;
  id: number;
}

function layoutOf(kind: AccountKind) {
  const { 'struct passwd': user, 'struct group': group } = abi().structs;
  return kind === 'user'
    ? { size: user.size, name: user.pw_name, id: user.pw_uid }
    : { size: group.size, name: group.gr_name, id: group.gr_gid };
}

function lookUp(kind: AccountKind, name: string, key: Argument): Account | undefined {
  const address = attempt(name, [key], Returns.long);
  if (address <= 0) return undefined;
  const layout = layoutOf(kind);
  const entry = copyFrom(address, layout.size);
  return { name: readString(entry, layout.name), id: entry.readUInt32LE(layout.id) };
}

/** Asks NSS, so that accounts from LDAP and the like are found. */
export function findAccount(kind: AccountKind, key: number | string): Account | undefined {
  return typeof key === 'number'
    ? lookUp(kind, kind === 'user' ? 'getpwuid' : 'getgrgid', key)
    : lookUp(kind, kind === 'user' ? 'getpwnam' : 'getgrnam', cString(key));
}
