// Listing the objects that pass the filters of a command line.
import { rephrasing, usageError } from '../base/errors';
import { KINDS, type IpcObject } from '../base/objects';
import { notice } from '../base/stdio';
import { quote } from '../base/text';
import { findUser, parseUser } from '../host/accounts';
import { Filter, type Criteria } from '../input/filter';
import type { Pattern } from '../input/patterns';
import { oneOf } from '../input/units';
import { describeSkippedFolders, visitObjects } from '../ipc/listing';
import type { Source } from '../output/column';
import type { Place } from '../processes/containers/places';
import { about, type Tour } from '../processes/containers/tour';
import { makerFilter } from '../record-reader/maker-filter';
import type { Values } from './declaration';
import type { FILTER_OPTIONS } from './filter-options';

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
