import { Exit, usageError } from '../base/errors';
import { notice } from '../base/stdio';
import { quote } from '../base/text';
import { describeUse, NEARLY_SPENT, reaches } from '../capacity/limit';
import { measureLimits } from '../capacity/measure-limits';
import { QueueLedger } from '../capacity/queue-bytes';
import { queueLimits } from '../capacity/queue-limits';
import { ALL_NAMESPACES, reportMissing, tourFor } from '../cli/all-namespaces';
import { defineCommand, exits, flag, value } from '../cli/declaration';
import { jsonFlag } from '../cli/shared-options';
import { describeRisk, usersAtRisk } from '../host/logind';
import { oneOf } from '../input/units';
import { listObjects } from '../ipc/listing';
import { printLines } from '../output/formats';
import { LimitReport } from '../output/limit-report';
import { limitMetrics, limitSamples, queueSamples } from '../output/metrics';
import { about } from '../processes/containers/tour';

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
    "With -A, a user's row of RLIMIT_MSGQUEUE counts their queues in all containers, as the kernel does. A terminal shows only those limits of a container that are in use.",
  ],
  options: {
    ...ALL_NAMESPACES,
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
    const report =
      format === 'prometheus'
        ? undefined
        : new LimitReport(format, Math.min(check, NEARLY_SPENT), options.allNamespaces);
    const ledger = new QueueLedger();
    const tour = tourFor(options)
      .visit((_, place) => {
        const listing = listObjects();
        return { listing, queueBytes: ledger.add(listing, place) };
      })
      .visit(({ listing, queueBytes }, place) => {
        const kernel = measureLimits(listing, queueBytes());
        const queues = options.queues ? queueLimits(listing.objects) : [];
        const limits = [...kernel, ...queues];
        report?.add(place, limits);
        return {
          container: options.allNamespaces ? (place.container ?? '') : undefined,
          samples: report ? [] : limitSamples(kernel).concat(queues.flatMap(queueSamples)),
          gaps: Array.from(listing.gaps),
          // logind removes nothing in a container.
          atRisk: place.nsPid === undefined ? usersAtRisk(listing.objects) : [],
          failed: limits
            .filter((limit) => reaches(limit, check))
            .map((limit) => about(place, describeUse(limit))),
        };
      });
    if (report) await report.print();
    else printLines(limitMetrics(tour.values, options.queues));

    reportMissing(tour, ({ gaps }) => gaps);
    const atRisk = tour.values.flatMap((each) => each.atRisk);
    if (atRisk.length > 0) notice(`warning: ${describeRisk(atRisk)}`);
    const failed = tour.values.flatMap((each) => each.failed);
    for (const use of failed) notice(`check failed: ${use}`);
    return failed.length > 0 ? Exit.checkFailed : Exit.ok;
  },
});
