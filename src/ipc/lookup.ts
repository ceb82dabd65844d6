// From a name to the object, and from the kernel's errors about it to ones that explain.
import { errorCode, Exit, Failure, hasCode, tolerate } from '../base/errors';
import { formatMode } from '../base/format';
import { KIND_NAMES, KINDS, PERMISSION_BITS, type IpcObject } from '../base/objects';
import { shellQuoted } from '../base/text';
import { callerUid, groupName, userName } from '../host/accounts';
import { ipckitLine } from '../host/ipc-folders';
import { reasonOf } from '../host/system-errors';
import { idOfKey, stat } from '../libc/sysv';
import { isImmutable, statPosix, usualPathOf } from './posix';
import {
  parseTarget,
  refOf,
  segmentOfMapsName,
  type Address,
  type ById,
  type ByKey,
  type Target,
} from './refs';

function addressOf(target: Target): Address {
  if (target.family === 'posix' || 'id' in target) return target;
  return { family: 'sysv', kind: target.kind, id: idOfKey(target.kind, target.key) };
}

function recordOf(target: Target): IpcObject {
  const address = addressOf(target);
  return address.family === 'posix' ? statPosix(address) : stat(address.kind, address.id);
}

/** For System V, EINVAL is how the kernel says that an id does not exist. */
export function isMissing(error: unknown, target: Target): boolean {
  if (error instanceof Failure) return error.status === Exit.notFound;
  return (
    hasCode(error, 'ENOENT', 'EIDRM') || (target.family === 'sysv' && hasCode(error, 'EINVAL'))
  );
}

/** What can stand in the way of root. */
function rootObstacle(object: IpcObject): string {
  const capability = 'root may lack a capability here, as it does in a container';
  if (object.family === 'sysv' || object.kind === 'msg') return capability;
  return `the file may be immutable or append-only (see lsattr ${shellQuoted(usualPathOf(object))}), or ${capability}`;
}

/** Whose it is, and what would help. */
function whyDenied(target: Target, isForMode: boolean): string {
  const object = tolerate(() => recordOf(target));
  const you = `you are ${userName(callerUid())}`;
  const ask = 'ask its owner or root';
  if (!object) return `${you}, and its owner and mode cannot be seen from here; ${ask}`;
  if (object.family === 'posix' && isImmutable(object))
    return `its file is immutable (see lsattr); root can change that with: chattr -i ${shellQuoted(usualPathOf(object))}`;
  const mode = formatMode(object.mode & PERMISSION_BITS);
  const forOwner = isForMode ? `change that with '${ipckitLine('set --mode')}'` : 'this needs root';
  const usual = object.uid === callerUid() ? forOwner : ask;
  const advice = callerUid() === 0 && !isForMode ? rootObstacle(object) : usual;
  return `it belongs to ${userName(object.uid)}:${groupName(object.gid)} with mode ${mode}, and ${you}; ${advice}`;
}

export function cannot(verb: string, target: Target, why: string, status?: number): Failure {
  return new Failure(`cannot ${verb} ${refOf(target)}: ${why}`, status);
}

/** The objects that exist and that the user may have meant instead, as they would be typed. */
export function nearMisses(target: Target): string[] {
  const typed = refOf(target).slice('msg:'.length);
  const spellings = KINDS.flatMap((kind) => (kind === target.kind ? [] : `${kind}:${typed}`));
  if ('id' in target) spellings.unshift(`${target.kind}:key:${typed}`, `${target.kind}:0x${typed}`);
  const segment = target.family === 'posix' && segmentOfMapsName(target.name);
  if (segment) spellings.unshift(refOf(segment));
  return spellings.filter((text) => {
    try {
      return Boolean(recordOf(parseTarget(text)));
    } catch {
      return false;
    }
  });
}

/** A shell pattern that was taken for a name, because nothing expanded it. */
export function patternHint(target: Target): string | undefined {
  if (target.family === 'sysv' || !/[*?[]/.test(target.name)) return undefined;
  const pattern = shellQuoted(`${target.kind}:${target.name}`);
  return `a ref is not a pattern; to remove the leaked objects that match, use: ${ipckitLine(`clean --match ${pattern}`)}`;
}

export function cannotFind(verb: string, target: Target): Failure {
  const near = nearMisses(target);
  const hint =
    patternHint(target) ??
    (near.length > 0
      ? `did you mean ${near.join(' or ')}?`
      : `'${ipckitLine(`ls ${target.kind}`)}' lists what exists`);
  return cannot(
    verb,
    target,
    `there is no such ${KIND_NAMES[target.kind]}; ${hint}`,
    Exit.notFound,
  );
}

/** Turns a system error into a `Failure`. Other errors pass through. */
export function explain(error: unknown, verb: string, target: Target): unknown {
  const fail = (why: string, status?: number) => cannot(verb, target, why, status);
  if (!errorCode(error)) return error;
  if (hasCode(error, 'EIDRM')) return fail('it was removed during the wait', Exit.notFound);
  if (isMissing(error, target)) return cannotFind(verb, target);
  if (hasCode(error, 'EACCES', 'EPERM')) {
    return fail(`permission denied: ${whyDenied(target, hasCode(error, 'EACCES'))}`, Exit.denied);
  }
  if (hasCode(error, 'EAGAIN')) return fail('it is busy, so it would block', Exit.wouldBlock);
  return fail(reasonOf(error));
}

/** Runs `action`, with its errors explained. */
export function tryTo<T>(verb: string, target: Target, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw explain(error, verb, target);
  }
}

/** Turns a key into an id. */
export function resolve(target: ById | ByKey): ById;
export function resolve(target: Target): Address;
export function resolve(target: Target): Address {
  return tryTo('find', target, () => addressOf(target));
}

export function find(target: Target): IpcObject {
  return tryTo('find', target, () => recordOf(target));
}

export function findIfAny(target: Target): IpcObject | undefined {
  try {
    return recordOf(target);
  } catch (error) {
    if (isMissing(error, target)) return undefined;
    throw explain(error, 'find', target);
  }
}
