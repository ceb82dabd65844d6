// The filters that `ls`, `clean` and `run` share.
import { usageError } from '../base/errors';
import { KINDS, type IpcObject } from '../base/objects';
import { notice } from '../base/stdio';
import { quote } from '../base/text';
import { parseUser } from '../host/accounts';
import { Filter, type Criteria } from '../input/filter';
import { globToRegExp } from '../input/glob';
import { HOST_KEEP_LIST, readHostKeepList, readKeepList } from '../input/keep-list';
import { parseExclusion, parsePattern, type Pattern } from '../input/patterns';
import { oneOf, parseSize } from '../input/units';
import { describeSkippedFolders, visitObjects } from '../ipc/listing';
import { describeSkippedHugeFiles, listHugeFiles } from '../ipc/shm/huge-files';
import type { Source } from '../output/column';
import { makerFilter } from '../record/maker-filter';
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
    'do not count a process of this name as one that could still need an object',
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
  owner: repeated('--owner <USER>', "only this user's objects, by name or uid", parseUser, {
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
    parsePattern,
  ),
  ...EXCLUDE_OPTIONS,
  includeHugetlbfs: flag(
    '--include-hugetlbfs',
    'treat each file on a hugetlbfs mount as an object, shm:/PATH',
  ),
  largerThan: value('--larger-than <SIZE>', 'only objects with more bytes than this', parseSize),
};

export const KEEP_LIST_NOTE = `Objects that match a line of ${HOST_KEEP_LIST} are always left alone. That file is read as for --exclude-from.`;

/** For a command that removes objects. */
export function keepPatterns({ excludeFrom }: Values<typeof EXCLUDE_OPTIONS>): Pattern[] {
  return [...readHostKeepList(), ...excludeFrom.flat()];
}

/** Says that `clean` skipped files on hugetlbfs, as leftovers there stop DPDK and SPDK from starting. */
export function noteHugeFiles(kinds: string[], options: Values<typeof FILTER_OPTIONS>): void {
  const wantsSegments = kinds.length === 0 || kinds.map(oneOf(KINDS)).includes('shm');
  if (options.includeHugetlbfs || !wantsSegments || (options.sysv && !options.posix)) return;
  const { length } = listHugeFiles();
  if (length > 0) notice(describeSkippedHugeFiles(length));
}

export interface Selection {
  /** Lists the objects that pass. It says what could not be seen, and which patterns missed. */
  source: Source<IpcObject>;
  /** `everything` is the list before filtering, and is missing if only some kinds were listed. */
  list(): { objects: IpcObject[]; everything: IpcObject[] | undefined };
}

/** Checks the kinds. `--program` is left to the caller, as it needs a look at the processes. */
export function select(
  kindNames: string[],
  options: Values<typeof FILTER_OPTIONS>,
  further: Criteria = {},
): Selection {
  const kinds = kindNames.length > 0 ? kindNames.map(oneOf(KINDS)) : KINDS;
  const family = options.sysv === options.posix ? undefined : options.sysv ? 'sysv' : 'posix';
  const { owner, match, exclude, largerThan } = options;
  const keep = options.excludeFrom.flat();
  // `clean --since` may list several times, and each notice is printed once.
  const said = new Set<string>();
  function visitAll(visit: (object: IpcObject) => void, everything?: IpcObject[]): void {
    const filter = new Filter({ owner, match, exclude, largerThan, keep, ...further });
    const hasWantedMaker = makerFilter(options);
    const visitOne = (object: IpcObject) => {
      everything?.push(object);
      if (filter.passes(object) && hasWantedMaker(object)) visit(object);
    };
    const { includeFolders, includeHugetlbfs: hugeFiles } = options;
    const wanted = { kinds, family, folders: includeFolders, hugeFiles } as const;
    const { gaps, folders } = visitObjects(visitOne, wanted);
    if (folders.length > 0 && !includeFolders) gaps.add(describeSkippedFolders(folders.length));
    for (const line of [...gaps, ...filter.remarks()]) {
      if (!said.has(line)) notice(line);
      said.add(line);
    }
  }
  return {
    source: visitAll,
    list() {
      const objects: IpcObject[] = [];
      // It is searched for siblings, which can differ in kind but not in family.
      const everything = kindNames.length === 0 ? [] : undefined;
      visitAll((object) => objects.push(object), everything);
      return { objects, everything };
    },
  };
}
