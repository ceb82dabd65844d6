import { Exit } from '../../base/errors';
import { formatSize } from '../../base/format';
import { isTerminal, notice, STDOUT } from '../../base/stdio';
import { measureMemory, type MemoryUsage, type MemoryUse } from '../../capacity/memory-usage';
import { groupMemory, withPrograms } from '../../capacity/memory-groups';
import { shmemBeyond } from '../../capacity/shmem';
import { defineCommand, exits, value } from '../../cli/declaration';
import { jsonFlag, TABLE_OPTIONS } from '../../cli/shared-options';
import { Look } from '../../doctor/look';
import { userName } from '../../host/accounts';
import { oneOf } from '../../input/units';
import { shmSpace } from '../../host/shm-space';
import { printRows } from '../../output/formats';
import { MEMORY_COLUMNS, MEMORY_FIELDS, MEMORY_GROUP_COLUMNS } from '../../output/memory-columns';

const GROUPINGS = ['program', 'owner', 'source'] as const;
const NAMES: Record<(typeof GROUPINGS)[number], (row: MemoryUse) => string | undefined> = {
  program: ({ program }) => program,
  owner: ({ uid }) => (uid === undefined ? undefined : userName(uid)),
  source: ({ source }) => source,
};

function measureWithPrograms(): MemoryUsage {
  const { memory, inspector } = new Look();
  const usage = withPrograms(memory(), (object) => inspector.judge(object));
  return { ...usage, gaps: usage.gaps.concat(inspector.gap() ?? []) };
}

export default defineCommand({
  name: 'shm usage',
  summary: 'Show where shared memory went, largest first',
  description: [
    'It counts the bytes that are really in memory or swap, and each thing once, however many links or mappings it has. The rows for /dev/shm (posix, folder, unlinked and unaccounted) add up to what df reports.',
    "It attaches nothing and reads no contents. Only root sees other users' processes, and so what those hold.",
  ],
  options: {
    by: value('--by <WHAT>', `add the rows up by ${GROUPINGS.join(', ')}`, oneOf(GROUPINGS), {
      complete: GROUPINGS,
    }),
    ...TABLE_OPTIONS,
    json: jsonFlag(
      'an array of source, name, bytes, uid, owner and processes; with --by, of name, bytes and count',
    ),
  },
  glossary: {
    title: 'Sources',
    entries: [
      ['sysv, posix', 'an object, named by its ref'],
      ['folder', 'a folder at the top of /dev/shm, with all that is under it'],
      ['unlinked', 'a file of /dev/shm that was removed, but is still open or mapped'],
      ['memfd, anonymous', 'shared memory that has no name in any folder'],
      ['hugetlbfs', 'a file on a hugetlbfs mount'],
      ['unaccounted', 'what /dev/shm holds beyond the other rows, with the likely reason'],
    ],
  },
  examples: [
    ['ipckit shm usage | head', 'Find out why /dev/shm is full'],
    ['ipckit shm usage --by program', 'See which program takes the most'],
  ],
  exits: exits(),
  async run({ options }) {
    const { by, json } = options;
    const usage = by === 'program' ? measureWithPrograms() : measureMemory();
    const { rows, gaps } = usage;
    const format = json ? 'json' : 'table';
    const style = { ...options, empty: 'No shared memory is in use.' };
    if (by) await printRows(groupMemory(rows, NAMES[by]), MEMORY_GROUP_COLUMNS, format, style);
    else await printRows(rows, json ? MEMORY_FIELDS : MEMORY_COLUMNS, format, style);
    const { bytes } = shmSpace();
    if (bytes && !json && isTerminal(STDOUT))
      notice(`/dev/shm holds ${formatSize(bytes.used)} of ${formatSize(bytes.limit)}`);
    const elsewhere = shmemBeyond([usage]);
    if (elsewhere)
      notice(
        `another ${formatSize(elsewhere)} of this machine's Shmem is elsewhere, as in containers or on other tmpfs mounts`,
      );
    for (const gap of gaps) notice(gap);
    return Exit.ok;
  },
});
