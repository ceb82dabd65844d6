// The filters that `ls` and `clean` share.
import { KINDS, type IpcObject } from '../base/objects';
import { notice } from '../base/stdio';
import { parseUser } from '../host/accounts';
import { parseExclusion, parsePattern } from '../input/patterns';
import { oneOf, parseSize } from '../input/units';
import { matches } from '../ipc/filter';
import { visitObjects } from '../ipc/listing';
import type { Source } from '../output/formats';
import { flag, repeated, value, type Values } from './declaration';
import type { ArgumentManual } from './manual';

export const KIND_ARGUMENT: ArgumentManual = {
  name: '[KIND...]',
  help: 'msg, sem or shm (default: all three)',
  complete: KINDS,
};

export const FILTER_OPTIONS = {
  sysv: flag('--sysv', 'only System V objects'),
  posix: flag('--posix', 'only POSIX objects'),
  owner: repeated('--owner <USER>', "only this user's, by name or uid", parseUser, {
    complete: 'user',
  }),
  match: repeated('--match <GLOB>', 'only those whose /name, 0x key or ref matches', parsePattern),
  exclude: repeated(
    '--exclude <GLOB>',
    'not those whose /name, 0x key, ref or path matches',
    parseExclusion,
  ),
  largerThan: value('--larger-than <SIZE>', 'only those with more bytes than this', parseSize),
};

/** Checks the kinds, and gives the source of what passes. It says what could not be seen. */
export function filtered(
  kindNames: string[],
  options: Values<typeof FILTER_OPTIONS>,
  olderThan?: number,
): Source<IpcObject> {
  const kinds = kindNames.length > 0 ? kindNames.map(oneOf(KINDS)) : KINDS;
  const family = options.sysv === options.posix ? undefined : options.sysv ? 'sysv' : 'posix';
  const filter = { ...options, owners: options.owner, olderThan };
  return (visit) => {
    const visitMatch = (object: IpcObject) => {
      if (matches(object, filter)) visit(object);
    };
    for (const gap of visitObjects(visitMatch, kinds, family).gaps) notice(gap);
  };
}

export function listFiltered(...filter: Parameters<typeof filtered>): IpcObject[] {
  const objects: IpcObject[] = [];
  filtered(...filter)((object) => objects.push(object));
  return objects;
}
