import { Exit } from '../../base/errors';
import { formatSize } from '../../base/format';
import { isTerminal, notice, STDOUT } from '../../base/stdio';
import { measureMemory } from '../../capacity/memory-usage';
import { defineCommand, exits } from '../../cli/declaration';
import { jsonFlag, TABLE_OPTIONS } from '../../cli/shared-options';
import { shmSpace } from '../../host/shm-space';
import { printRows } from '../../output/formats';
import { MEMORY_COLUMNS, MEMORY_FIELDS } from '../../output/memory-columns';

export default defineCommand({
  name: 'shm usage',
  summary: 'Show where shared memory went, largest first',
  description: [
    'It counts the bytes that are really in memory or swap, and each thing once, however many links or mappings it has. The rows for /dev/shm (posix, folder, unlinked and unaccounted) add up to what df reports.',
    "It attaches nothing and reads no contents. Only root sees other users' processes, and so what those hold.",
  ],
  options: {
    ...TABLE_OPTIONS,
    json: jsonFlag('an array of source, name, bytes, uid, owner and processes'),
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
  examples: [['ipckit shm usage | head', 'Find out why /dev/shm is full']],
  exits: exits(),
  async run({ options }) {
    const { rows, gaps } = measureMemory();
    if (options.json) await printRows(rows, MEMORY_FIELDS, 'json');
    else
      await printRows(rows, MEMORY_COLUMNS, 'table', {
        ...options,
        empty: 'No shared memory is in use.',
      });
    const { bytes } = shmSpace();
    if (bytes && !options.json && isTerminal(STDOUT))
      notice(`/dev/shm holds ${formatSize(bytes.used)} of ${formatSize(bytes.limit)}`);
    for (const gap of gaps) notice(gap);
    return Exit.ok;
  },
});
