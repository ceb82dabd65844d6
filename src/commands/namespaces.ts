import { unique } from '../base/collections';
import { Exit } from '../base/errors';
import { KINDS, type ObjectType } from '../base/objects';
import { isTerminal, notice, STDOUT } from '../base/stdio';
import { defineCommand, exits } from '../cli/declaration';
import { jsonFlag, TABLE_OPTIONS } from '../cli/shared-options';
import type { Column } from '../output/column';
import { containerColumns } from '../output/container-columns';
import { printRows } from '../output/formats';
import { COMMAND, PID, USER } from '../output/process-columns';
import { surveyNamespaces, type Namespace } from '../processes/containers/object-counts';

function count(name: string, type: ObjectType): Column<Namespace> {
  return { name, type: 'number', get: ({ counts }) => counts[type] };
}

/** Such as `2 msg, 1 shm`: a terminal has no room for six headings that can be understood. */
function familyCounts(family: 'sysv' | 'posix', name: string): Column<Namespace> {
  const get = ({ counts }: Namespace) =>
    KINDS.map((kind) => `${counts[`${family} ${kind}`] ?? '?'} ${kind}`)
      .filter((text) => !text.startsWith('0 '))
      .join(', ');
  return { name, type: 'text', fit: 'wrap', get };
}

const isCurrent = ({ place }: Namespace) => place.nsPid === undefined;
const IDENTITY: Column<Namespace>[] = [
  {
    name: 'ns',
    type: 'number',
    get: ({ place }) => place.ipcNamespace,
    tone: (row) => (isCurrent(row) ? 'strong' : undefined),
  },
  PID,
];
const WHERE = containerColumns(({ place }: Namespace) => place);
const COUNTS = [
  count('msg', 'sysv msg'),
  count('sem', 'sysv sem'),
  count('shm', 'sysv shm'),
  count('posixMsg', 'posix msg'),
  count('posixSem', 'posix sem'),
  count('posixShm', 'posix shm'),
];
const ONLY_IN_JSON: Column<Namespace>[] = [
  USER,
  { name: 'processes', type: 'number', get: ({ processes }) => processes },
  { name: 'current', type: 'text', get: isCurrent },
];

export default defineCommand({
  name: 'namespaces',
  summary: 'List containers and other IPC namespaces, and count their objects',
  description: [
    "There is a row for each pair of IPC namespace and /dev/shm, and your own comes first. A row counts the objects that its process sees, so what two rows share is in both. Pass a row's PID to --ns to work there. A namespace with no process in it cannot be found.",
  ],
  options: {
    noHeadings: TABLE_OPTIONS.noHeadings,
    json: jsonFlag('an array'),
  },
  examples: [
    ['ipckit namespaces', 'See which containers have objects'],
    ['ipckit --ns 4242 ls', 'List the objects of one of them'],
  ],
  exits: exits(),
  async run({ options }) {
    const { namespaces, gaps } = surveyNamespaces();
    const columns = [
      ...IDENTITY,
      ...(options.json ? ONLY_IN_JSON : []),
      ...(options.json || !isTerminal(STDOUT)
        ? COUNTS
        : [familyCounts('sysv', 'System V'), familyCounts('posix', 'POSIX')]),
      ...WHERE.slice(0, 1),
      COMMAND,
      ...(options.json ? WHERE.slice(1) : []),
    ];
    await printRows(namespaces, columns, options.json ? 'json' : 'table', {
      ...options,
      droppable: ['ns'],
    });
    for (const gap of unique(gaps)) notice(gap);
    return Exit.ok;
  },
});
