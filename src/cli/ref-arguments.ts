// Arguments that name objects of any kind: `shm:5`, `shm 5 6`, `/dev/shm/x`, and for looking, `0x1234`.
import { Exit, Failure, usageError } from '../base/errors';
import { KINDS, type IpcObject, type Kind } from '../base/objects';
import { firstFew, quote } from '../base/text';
import { ipckitLine } from '../host/ipc-folders';
import { listedFinder } from '../ipc/find-listed';
import { isMissing, nearMisses } from '../ipc/lookup';
import { isFolderName, isTakenByFolder } from '../ipc/posix';
import {
  hugeFileOf,
  kindOfWord,
  namesKind,
  parseTarget,
  possibleTargets,
  refOf,
  type Target,
} from '../ipc/refs';
import { forEachTarget } from '../output/failures';

export interface RefArgument {
  text: string;
  /** From a word such as `shm` before it. */
  kind: Kind | undefined;
}

export function withKinds(args: string[]): RefArgument[] {
  let kind: Kind | undefined;
  return args.flatMap((text, at) => {
    const word = kindOfWord(text);
    if (!word) return { text, kind };
    if (at === args.length - 1 || kindOfWord(args[at + 1] ?? ''))
      throw usageError(
        `${quote(text)} must be followed by ids, keys or names, as in '${word} 5 6'`,
      );
    kind = word;
    return [];
  });
}

function existing(targets: Target[], find: (target: Target) => IpcObject): IpcObject[] {
  return targets.flatMap((target) => {
    try {
      return find(target);
    } catch (error) {
      if (isMissing(error, target)) return [];
      throw error;
    }
  });
}

/** For a command that changes an object, which never guesses the kind. */
export function parseRef({ text, kind }: RefArgument): Target {
  const hugeFile = hugeFileOf(text);
  if (hugeFile) return hugeFile;
  if (namesKind(text)) return parseTarget(text);
  if (kind) return parseTarget(text, kind);
  const refs = existing(possibleTargets(text), listedFinder()).map(refOf);
  const choices =
    refs.length > 0
      ? `it could mean ${refs.join(' or ')}`
      : `write ${KINDS.map((each) => `${each}:${text}`).join(' or ')}`;
  throw usageError(`${quote(text)} needs a kind in front; ${choices}`);
}

/** An argument of a command that only looks, with each object that it could name. */
export interface AnyName {
  text: string;
  targets: Target[];
}

export function parseAnyNames(args: string[]): AnyName[] {
  return withKinds(args).map(({ text, kind }) => ({ text, targets: possibleTargets(text, kind) }));
}

export function isTarget(object: IpcObject, target: Target): boolean {
  if (object.kind !== target.kind) return false;
  if (object.family === 'posix')
    return 'name' in target && [target.name, `${target.name}/`].includes(object.name);
  return 'id' in target ? target.id === object.id : 'key' in target && target.key === object.key;
}

/** People name a folder without its last slash. */
function orFolder(target: Target): Target {
  if (target.family === 'sysv' || target.kind !== 'shm' || isFolderName(target.name)) return target;
  return isTakenByFolder(target) ? { ...target, name: `${target.name}/` } : target;
}

/** Every object that the arguments could name, each once. A missing one is reported, and sets `status`. */
export function findAll(names: AnyName[]): { objects: IpcObject[]; status: number } {
  const findListed = listedFinder();
  const find = (target: Target) => findListed(orFolder(target));
  const found = new Map<string, IpcObject>();
  const status = forEachTarget(names, ({ text, targets }) => {
    const objects = targets.length === 1 ? targets.map(find) : existing(targets, find);
    for (const object of objects) found.set(refOf(object), object);
    if (objects.length > 0) return;
    const near = Array.from(new Set(targets.flatMap(nearMisses)));
    const hint =
      near.length > 0
        ? `did you mean ${firstFew(near, 3)}?`
        : `'${ipckitLine('ls')}' lists what exists`;
    throw new Failure(
      `cannot find ${quote(text)}: there is no such object; ${hint}`,
      Exit.notFound,
    );
  });
  return { objects: Array.from(found.values()), status };
}
