import { Failure } from '../base/errors';
import type { Kind } from '../base/objects';
import type { Manual } from '../cli/manual';
import { getopt } from './getopt';
import { printDetail } from './ipcs-detail';
import type { Unit } from './ipcs-style';
import { LIMITS, SUMMARIES } from './ipcs-system';
import { printTable, type Listing } from './ipcs-tables';
import { parseNumber } from './numbers';
import { COMMON_OPTIONS, type Console } from './tool';

// The order shows in the message for an ambiguous abbreviation.
const options = {
  id: { flags: '-i, --id <ID>', help: 'show one object in full; needs one of -q, -m and -s' },
  msg: { flags: '-q, --queues', help: 'list message queues' },
  shm: { flags: '-m, --shmems', help: 'list shared memory segments' },
  sem: { flags: '-s, --semaphores', help: 'list semaphore sets' },
  all: { flags: '-a, --all', help: 'list all three kinds (the default)' },
  time: { flags: '-t, --time', help: 'show when each object was last used and changed' },
  pid: { flags: '-p, --pid', help: 'show the PIDs that the kernel recorded' },
  creator: { flags: '-c, --creator', help: 'show who made and who owns each object' },
  limits: { flags: '-l, --limits', help: "show the kernel's limits" },
  summary: { flags: '-u, --summary', help: 'show totals' },
  human: { flags: '--human', help: 'give sizes with a unit, such as 1.5M' },
  bytes: { flags: '-b, --bytes', help: 'give all sizes in bytes' },
  ...COMMON_OPTIONS,
};

export const manual: Manual = {
  name: 'ipcs',
  summary: "List System V objects, as util-linux's ipcs does",
  description: ['Of -t, -p, -c, -l and -u, the last one counts. For POSIX objects, use ipckit ls.'],
  options,
  examples: [
    ['ipckit ipcs -m --human', 'Segments, with readable sizes'],
    ['ipckit ipcs -s -i 3', 'The value and waiters of each semaphore in set 3'],
  ],
  exits: {
    0: 'done, also when the id given with -i does not exist',
    1: 'any failure, bad usage included',
  },
};

const ORDER: Kind[] = ['msg', 'shm', 'sem'];

export function run(args: string[], out: Console): number {
  const chosen = new Set<Kind>();
  let view: Listing | 'limits' | 'summary' = 'objects';
  let unit: Unit = 'default';
  let id: number | undefined;
  for (const token of getopt(options, args)) {
    if ('operand' in token) continue;
    const { option, value = '' } = token;
    if (option === 'help' || option === 'version') return out.describe(option);
    if (option === 'id') id = parseNumber(value, 'id argument');
    else if (option === 'all') ORDER.forEach((kind) => chosen.add(kind));
    else if (option === 'msg' || option === 'shm' || option === 'sem') chosen.add(option);
    else if (option === 'human' || option === 'bytes') unit = option;
    else view = option;
  }

  if (id !== undefined) {
    const [kind, ...others] = chosen;
    if (!kind || others.length > 0)
      throw new Failure('when using an ID, a single resource must be specified');
    printDetail(out, kind, id, unit);
    return 0;
  }
  out.line();
  for (const kind of ORDER.filter((each) => chosen.size === 0 || chosen.has(each))) {
    if (view === 'limits') out.line(LIMITS[kind](unit).join('\n'));
    else if (view === 'summary') out.line(SUMMARIES[kind](unit).join('\n'));
    else printTable(out, kind, view, unit);
    out.line();
  }
  return 0;
}
