import { Exit } from '../base/errors';
import { KINDS, type ObjectType } from '../base/objects';
import { isTerminal, notice, STDOUT } from '../base/stdio';
import { defineCommand, exits } from '../cli/declaration';
import { jsonFlag, TABLE_OPTIONS } from '../cli/shared-options';
import type { Column } from '../output/column';
import { printRows } from '../output/formats';
import { COMMAND, PID, USER } from '../output/process-columns';
import { surveyNamespaces, type Namespace } from '../processes/namespaces';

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

const IDENTITY: Column<Namespace>[] = [
  {
    name: 'ns',
    type: 'number',
    get: ({ inode }) => inode,
    tone: ({ isCurrent }) => (isCurrent ? 'strong' : undefined),
  },
  PID,
];
const CONTAINER: Column<Namespace> = {
  name: 'container',
  type: 'text',
  fit: 'cut',
  get: ({ container }) => container,
};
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
  { name: 'current', type: 'text', get: ({ isCurrent }) => isCurrent },
];

export default defineCommand({
  name: 'namespaces',
  summary: 'List IPC namespaces, such as containers, and count their objects',
  description: [
    "The current namespace comes first. Pass a row's PID to --ns to work in that one. It counts the System V objects, and the POSIX objects that the row's process sees. A namespace with no process in it cannot be found.",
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
      CONTAINER,
      COMMAND,
    ];
    await printRows(namespaces, columns, options.json ? 'json' : 'table', {
      ...options,
      droppable: ['container'],
    });
    gaps.forEach((gap) => notice(gap));
    return Exit.ok;
  },
});
