import { Exit } from '../../base/errors';
import { formatSize } from '../../base/format';
import { isTerminal, notice, STDOUT } from '../../base/stdio';
import { countedOnce, restOfShmem } from '../../capacity/machine-memory';
import { withPrograms } from '../../capacity/memory-groups';
import { startMeasuring, type MemoryUsage } from '../../capacity/memory-usage';
import { shmemBeyond } from '../../capacity/shmem';
import { ALL_NAMESPACES, reportMissing, tourFor } from '../../cli/all-namespaces';
import { defineCommand, exits, value } from '../../cli/declaration';
import { jsonFlag, TABLE_OPTIONS } from '../../cli/shared-options';
import { Look } from '../../doctor/look';
import { viewedPid } from '../../host/ipc-folders';
import { shmSpace } from '../../host/shm-space';
import { oneOf } from '../../input/units';
import { GROUPINGS, MemoryTable } from '../../output/memory-table';

/** Naming an object's program takes all that `ls` reads to judge it. */
function startMeasuringPrograms(): () => MemoryUsage {
  const { memory, judge, inspector } = new Look();
  return () => {
    const usage = withPrograms(memory(), judge);
    return { ...usage, gaps: usage.gaps.concat(inspector.gap() ?? []) };
  };
}

function sayWhatElse(parts: MemoryUsage[], isTable: boolean): void {
  const { bytes } = shmSpace();
  if (bytes && isTable && isTerminal(STDOUT))
    notice(`/dev/shm holds ${formatSize(bytes.used)} of ${formatSize(bytes.limit)}`);
  const elsewhere = shmemBeyond(parts);
  if (elsewhere)
    notice(
      `another ${formatSize(elsewhere)} of Shmem is elsewhere, as in containers or on other tmpfs mounts; 'ipckit shm usage -A' on the host shows where`,
    );
}

export default defineCommand({
  name: 'shm usage',
  summary: 'Show where shared memory went, largest first',
  description: [
    'It counts the bytes that are really in memory or swap, and each thing once, however many links or mappings it has. The rows for /dev/shm (posix, folder, unlinked and unaccounted) add up to what df reports.',
    'With -A it adds every container and every other tmpfs mount. The rows then add up to Shmem in /proc/meminfo, apart from swap and huge pages.',
    "It attaches nothing and reads no contents. Only root sees other users' processes, and so what those hold.",
  ],
  options: {
    ...ALL_NAMESPACES,
    by: value(
      '--by <WHAT>',
      'add the rows up by program, owner, source or container; the last implies -A',
      oneOf(GROUPINGS),
      { complete: GROUPINGS },
    ),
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
      ['tmpfs', 'with -A, another tmpfs mount, such as /run'],
      [
        'unaccounted',
        'what /dev/shm holds beyond the other rows, with the likely reason; with -A, the last row is what Shmem holds beyond all others',
      ],
    ],
  },
  examples: [
    ['ipckit shm usage | head', 'Find out why /dev/shm is full'],
    ['ipckit shm usage -A --by program', 'Find out why Shmem is high'],
  ],
  exits: exits(),
  async run({ options }) {
    const { by, json } = options;
    const isAll = options.allNamespaces || (by === 'container' && viewedPid() === undefined);
    const measured = tourFor({ allNamespaces: isAll })
      .visit(by === 'program' ? startMeasuringPrograms : startMeasuring)
      .visit((measure) => measure());
    const usages = countedOnce(measured.stops, measured.census);
    const table = new MemoryTable(isAll, json ? 'json' : 'table', by);
    const tour = measured.visit((asMeasured, place) => {
      const usage = usages.get(place) ?? asMeasured;
      table.add(place, usage.rows);
      return usage;
    });
    await table.print(isAll ? restOfShmem(tour.values) : undefined, options);
    if (!isAll) sayWhatElse(tour.values, !json);
    reportMissing(tour, ({ gaps }) => gaps);
    return Exit.ok;
  },
});
