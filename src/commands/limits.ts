import { Exit, usageError } from '../base/errors';
import { notice } from '../base/stdio';
import { quote } from '../base/text';
import { describeUse, NEARLY_SPENT, reaches } from '../capacity/limit';
import { measureLimits } from '../capacity/limits';
import { queueLimits } from '../capacity/queue-limits';
import { defineCommand, exits, flag, value } from '../cli/declaration';
import { jsonFlag } from '../cli/shared-options';
import { describeRisk, usersAtRisk } from '../host/logind';
import { oneOf } from '../input/units';
import { listObjects } from '../ipc/listing';
import { printLines } from '../output/formats';
import { printLimits } from '../output/limits';
import { limitMetrics } from '../output/metrics';

const FORMATS = ['table', 'json', 'jsonl', 'csv', 'prometheus'] as const;

function parsePercent(text: string): number {
  const percent = Number(/^(\d+(?:\.\d+)?) ?%?$/.exec(text.trim())?.[1]);
  if (percent <= 100) return percent;
  throw usageError(`${quote(text)} is not a percentage from 0 to 100`);
}

export default defineCommand({
  name: 'limits',
  summary: "Show the kernel's IPC limits, and how much of each is used",
  description: [
    `For a limit at ${NEARLY_SPENT}% or more, the users who take the most are named. A limit on a single object or call, such as msgmax, cannot run out, so it has no use or percentage. When the output is piped, and in JSON, values are exact and in the sysctl's own unit.`,
    'RLIMIT_MSGQUEUE has a row for you, and one for each other user who owns POSIX queues. The pool of huge pages is usually sized to be full, so --check leaves it out.',
  ],
  options: {
    check: value('--check <PERCENT>', 'exit 5 if any limit is at or above this', parsePercent),
    queues: flag(
      '--queues',
      'add a row for each queue that has a key or a name; --check counts those too',
    ),
    json: jsonFlag('an array of name, used, limit, unit, percent, sysctl and topOwners'),
    format: value('--format <FORMAT>', FORMATS.join(', '), oneOf(FORMATS), { complete: FORMATS }),
  },
  exclusive: [['json', 'format']],
  examples: [
    ['ipckit limits --check 80 --queues > /dev/null', 'Fail if a limit or a queue is nearly full'],
    ['ipckit limits --format prometheus', "Print metrics for node_exporter's textfile collector"],
  ],
  exits: exits('checkFailed'),
  async run({ options }) {
    const { check = Infinity, format = options.json ? 'json' : 'table' } = options;
    const listing = listObjects();
    const kernel = measureLimits(listing);
    const queues = options.queues ? queueLimits(listing.objects) : [];
    const limits = [...kernel, ...queues];
    if (format !== 'prometheus') await printLimits(limits, format, Math.min(check, NEARLY_SPENT));
    else printLines(limitMetrics(kernel, options.queues ? queues : undefined));

    for (const gap of listing.gaps) notice(gap);
    const atRisk = usersAtRisk(listing.objects);
    if (atRisk.length > 0) notice(`warning: ${describeRisk(atRisk)}`);
    const failed = limits.filter((limit) => reaches(limit, check));
    for (const limit of failed) notice(`check failed: ${describeUse(limit)}`);
    return failed.length > 0 ? Exit.checkFailed : Exit.ok;
  },
});
