// The filters that `ls`, `clean` and `run` share.
import { usageError } from '../base/errors';
import { KINDS } from '../base/objects';
import { notice } from '../base/stdio';
import { quote } from '../base/text';
import { keepListsInForce } from '../cleanup/keep-lists-in-force';
import { globToRegExp } from '../input/glob';
import { HOST_KEEP_LIST, readKeepList } from '../input/keep-list';
import { parseExclusion, parseMatch, type Pattern } from '../input/patterns';
import { oneOf, parseSize } from '../input/units';
import { describeSkippedHugeFiles, listHugeFiles } from '../ipc/shm/huge-files';
import { visitedPlace } from '../processes/containers/shared-reading';
import { about } from '../processes/containers/tour';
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
