// The filters that `ls`, `clean` and `run` share.
import { rephrasing, usageError } from '../base/errors';
import { KINDS, type IpcObject } from '../base/objects';
import { notice } from '../base/stdio';
import { quote } from '../base/text';
import { keepListsInForce } from '../cleanup/keep-lists-in-force';
import { findUser, parseUser } from '../host/accounts';
import { Filter, type Criteria } from '../input/filter';
import { globToRegExp } from '../input/glob';
import { HOST_KEEP_LIST, readKeepList } from '../input/keep-list';
import { parseExclusion, parseMatch, type Pattern } from '../input/patterns';
import { oneOf, parseSize } from '../input/units';
import { describeSkippedFolders, visitObjects } from '../ipc/listing';
import { describeSkippedHugeFiles, listHugeFiles } from '../ipc/shm/huge-files';
import type { Source } from '../output/column';
import type { Place } from '../processes/containers/places';
import { visitedPlace } from '../processes/containers/shared-reading';
import { about, type Tour } from '../processes/containers/tour';
import { makerFilter } from '../record-reader/maker-filter';
import { flag, repeated, value, type Values } from './declaration';
import type { ArgumentManual } from './manual';

export const KIND_ARGUMENT: ArgumentManual = {
  name: '[KIND...]',
  help: 'msg, sem or shm (default: all three)',
  complete: KINDS,
};

/** The filters that `run` has too. */
export const EXCLUDE_OPTIONS = {
  exclude: repeated(
    '--exclude <GLOB>',
    'leave out objects whose name, key, ref or path matches',
    parseExclusion,
  ),
  excludeFrom: repeated(
    '--exclude-from <FILE>',
    'read --exclude patterns from a file, one to a line, with # comments',
    readKeepList,
    { complete: 'file' },
  ),
  includeFolders: flag(
    '--include-folders',
    'treat each folder at the top of /dev/shm as an object, shm:/NAME/',
  ),
  ignoreProcess: repeated(
    '--ignore-process <GLOB>',
    'do not count a process of this name as one that could still need an object, or that names it; one that holds it still counts',
    (text) => {
      if (text.includes('/'))
        throw usageError(`give the name of a process without a folder, not ${quote(text)}`);
      return globToRegExp(text);
    },
  ),
};

export const FILTER_OPTIONS = {
  sysv: flag('--sysv', 'only System V objects'),
  posix: flag('--posix', 'only POSIX objects'),
  owner: repeated('--owner <USER>', "only this user's objects, by name or uid", (text) => text, {
    complete: 'user',
  }),
  program: repeated(
    '--program <NAME>',
    "only this program's objects, as in the program column",
    (text) => text.trim().toLowerCase(),
  ),
  madeBy: repeated(
    '--made-by <GLOB>',
    "only objects whose maker's program, script or whole command line matches; it needs 'ipckit record'",
    (text) => globToRegExp(text),
  ),
  unit: repeated(
    '--unit <GLOB>',
    "only objects made in this systemd unit, container or Slurm job; it needs 'ipckit record'",
    (text) => globToRegExp(text),
  ),
  match: repeated(
    '--match <GLOB>',
    'only objects whose name, key, ref or path matches',
    parseMatch,
  ),
  ...EXCLUDE_OPTIONS,
  includeHugetlbfs: flag(
    '--include-hugetlbfs',
    'treat each file on a hugetlbfs mount as an object, shm:/PATH',
  ),
  largerThan: value('--larger-than <SIZE>', 'only objects with more bytes than this', parseSize),
};

export const KEEP_LIST_NOTE = `Objects that match a line of ${HOST_KEEP_LIST} are always left alone. That file is read as for --exclude-from. With --ns or -A, the same file inside a container counts too.`;

/** For a command that removes objects. */
export function keepPatterns({ excludeFrom }: Values<typeof EXCLUDE_OPTIONS>): Pattern[] {
  return [...keepListsInForce(), ...excludeFrom.flat()];
}

/** Says that `clean` skipped files on hugetlbfs, as leftovers there stop DPDK and SPDK from starting. */
export function noteHugeFiles(kinds: string[], options: Values<typeof FILTER_OPTIONS>): void {
  const wantsSegments = kinds.length === 0 || kinds.map(oneOf(KINDS)).includes('shm');
  if (options.includeHugetlbfs || !wantsSegments || (options.sysv && !options.posix)) return;
  const { length } = listHugeFiles();
  if (length > 0) notice(about(visitedPlace(), describeSkippedHugeFiles(length)));
}

export interface Listed {
  objects: IpcObject[];
  /** The list before filtering. It is missing if only some kinds were listed. */
  everything: IpcObject[] | undefined;
}

/** Each lists the objects that pass, and says what could not be seen and which patterns missed. */
export interface Selection {
  source: Source<IpcObject>;
  list(): Listed;
  listEach(tour: Tour<unknown>): Tour<Listed>;
}

/** No object has this owner. */
const NOBODY = -1;

/**
 * Checks the kinds. `--program` is left to the caller, as it needs a look at the processes.
 * `further` is called for each place.
 */
export function select(
  kindNames: string[],
  options: Values<typeof FILTER_OPTIONS> & { allNamespaces?: boolean },
  further: () => Criteria = () => ({}),
): Selection {
  const kinds = kindNames.length > 0 ? kindNames.map(oneOf(KINDS)) : KINDS;
  const family = options.sysv === options.posix ? undefined : options.sysv ? 'sysv' : 'posix';
  const { match, exclude, largerThan } = options;
  const keep = options.excludeFrom.flat();
  const matched = new Set<Pattern>();
  const unknownOwners = new Set(options.owner);
  // `clean --since` may list several times, and each notice is printed once.
  const said = new Set<string>();
  function say(lines: Iterable<string>): void {
    for (const line of lines) {
      if (!said.has(line)) notice(line);
      said.add(line);
    }
  }

  /** A name is looked up among the accounts of the container in view. */
  function uidOf(owner: string): number {
    if (!options.allNamespaces)
      return rephrasing(
        (why) => `--owner: ${why}`,
        () => parseUser(owner),
      );
    const uid = findUser(owner);
    if (uid !== undefined) unknownOwners.delete(owner);
    return uid ?? NOBODY;
  }

  if (!options.allNamespaces) options.owner.forEach(uidOf);

  function visitAll(visit: (object: IpcObject) => void, everything?: IpcObject[], place?: Place) {
    const owner = options.owner.map(uidOf);
    const filter = new Filter({ owner, match, exclude, largerThan, keep, ...further() }, matched);
    const hasWantedMaker = makerFilter(options);
    const visitOne = (object: IpcObject) => {
      everything?.push(object);
      if (filter.passes(object) && hasWantedMaker(object)) visit(object);
    };
    const { includeFolders, includeHugetlbfs: hugeFiles } = options;
    const wanted = { kinds, family, folders: includeFolders, hugeFiles } as const;
    const { gaps, folders } = visitObjects(visitOne, wanted);
    if (folders.length > 0 && !includeFolders)
      gaps.add(about(place, describeSkippedFolders(folders.length)));
    say([...gaps, ...(place ? filter.notes() : filter.remarks())]);
  }

  function list(place?: Place): Listed {
    const objects: IpcObject[] = [];
    // It is searched for siblings, which can differ in kind but not in family.
    const everything = kindNames.length === 0 ? [] : undefined;
    visitAll((object) => objects.push(object), everything, place);
    return { objects, everything };
  }

  function listEach(tour: Tour<unknown>): Tour<Listed> {
    const listed = tour.visit((_, place) => list(tour.isAll ? place : undefined));
    const [unknown] = tour.isAll ? unknownOwners : [];
    if (unknown !== undefined)
      throw usageError(`--owner: there is no user ${quote(unknown)}, here or in any container`);
    say(new Filter({ match, exclude }, matched).remarks());
    return listed;
  }
  return { source: (visit) => visitAll(visit), list: () => list(), listEach };
}
