import { Exit } from '../base/errors';
import { compare, sum } from '../base/numbers';
import { isAttached, type IpcObject } from '../base/objects';
import { notice } from '../base/stdio';
import { firstFew } from '../base/text';
import { defineCommand, exits, flag } from '../cli/declaration';
import { findAll } from '../cli/ref-arguments';
import { jsonFlag, anyNameArgument } from '../cli/shared-options';
import { bytesOf } from '../ipc/contents';
import { listObjects } from '../ipc/listing';
import { refOf } from '../ipc/refs';
import type { Column } from '../output/column';
import { printRows } from '../output/formats';
import { objectFields } from '../output/object-columns';
import { COMMAND, HOLDER_FIELDS, HOW, PID, UID, USER } from '../output/process-columns';
import type { Holder } from '../usage/process-scan';
import { ProcessSurvey } from '../usage/process-survey';
import type { Process } from '../usage/processes';
import { scopeFor } from '../usage/scan-scope';

type Hold = Holder & { object: IpcObject };

function totalsByProcess(holds: Hold[]) {
  const groups = new Map<Process, Hold[]>();
  for (const hold of holds)
    if (!groups.get(hold.process)?.push(hold)) groups.set(hold.process, [hold]);
  const totals = Array.from(groups, ([process, own]) => ({
    process,
    count: own.length,
    bytes: sum(own.map(({ object }) => bytesOf(object) ?? 0)),
  }));
  return totals.sort((a, b) => compare(b.bytes, a.bytes) || a.process.pid - b.process.pid);
}

const TOTALS: Column<ReturnType<typeof totalsByProcess>[number]>[] = [
  { name: 'count', type: 'number', get: ({ count }) => count },
  { name: 'bytes', type: 'size', get: ({ bytes }) => bytes },
];

function everything() {
  const { objects, gaps } = listObjects();
  gaps.forEach((gap) => notice(gap));
  return { objects, status: Exit.ok };
}

function unseenAttachments(objects: IpcObject[], survey: ProcessSurvey): string | undefined {
  const unseen = objects.filter(
    (object) => isAttached(object) && survey.holdersOf(object).length === 0,
  );
  return unseen.length > 0
    ? `some holders are missing: processes that we cannot see have attached ${firstFew(unseen.map(refOf), 3)}`
    : undefined;
}

export default defineCommand({
  name: 'who',
  summary: 'Show which processes hold objects or wait on them',
  description: [
    "A process has an object attached, mapped or open, or one of its threads is blocked sending, receiving or waiting. Only root sees other users' processes.",
    "The kernel does not record who has taken a semaphore. 'ipckit stat' shows the last PID that changed each one of a System V set.",
  ],
  args: [anyNameArgument('[REF...]')],
  options: {
    byProcess: flag('--by-process', 'a row for each process, with its count and bytes'),
    bytes: flag('--bytes', 'give sizes in bytes'),
    noHeadings: flag('--no-headings', 'leave out the headings'),
    json: jsonFlag('an array of processes'),
  },
  examples: [
    ['ipckit who shm:32769', 'Who keeps this segment alive'],
    ['ipckit who --by-process', 'Who holds the most'],
  ],
  exits: exits('notFound', 'denied'),
  async run({ args, options }) {
    const { objects, status } = args.length > 0 ? findAll(args) : everything();
    const survey = new ProcessSurvey(scopeFor(objects));
    const holds = objects.flatMap((object) =>
      survey.holdersOf(object).map((holder): Hold => ({ ...holder, object })),
    );
    const format = options.json ? 'json' : 'table';
    if (options.byProcess) {
      await printRows(
        totalsByProcess(holds),
        [PID, ...(options.json ? [UID] : []), USER, ...TOTALS, COMMAND],
        format,
        options,
      );
    } else {
      const [ref, bytes] = [objectFields<Hold>('ref'), objectFields<Hold>('bytes')];
      await printRows(
        holds,
        options.json ? [...ref, ...HOLDER_FIELDS] : [...ref, ...bytes, PID, USER, HOW, COMMAND],
        format,
        options,
      );
    }
    const gap = survey.gap() ?? unseenAttachments(objects, survey);
    if (gap) notice(gap);
    return status;
  },
});
