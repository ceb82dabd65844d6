import { Exit } from '../base/errors';
import type { ObjectType } from '../base/objects';
import { notice } from '../base/stdio';
import { defineCommand, exits } from '../cli/declaration';
import { jsonFlag, TABLE_OPTIONS } from '../cli/shared-options';
import type { Column } from '../output/column';
import { printRows } from '../output/formats';
import { COMMAND, PID, USER } from '../output/process-columns';
import { surveyNamespaces, type Namespace } from '../processes/namespaces';

function count(name: string, type: ObjectType, heading?: string): Column<Namespace> {
  return { name, heading, type: 'number', get: ({ counts }) => counts[type] };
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
  count('posixMsg', 'posix msg', 'pmsg'),
  count('posixSem', 'posix sem', 'psem'),
  count('posixShm', 'posix shm', 'pshm'),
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
    "The current namespace comes first. Pass a row's PID to --ns to work in that one. MSG, SEM and SHM count System V objects, and the next three columns the POSIX objects that the row's process sees. A namespace with no process in it cannot be found.",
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
      ...COUNTS,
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
