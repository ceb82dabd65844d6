import { Exit, usageError } from '../base/errors';
import type { IpcObject } from '../base/objects';
import { notice } from '../base/stdio';
import { printable, quote } from '../base/text';
import { measureLimits, percentOf, topOwners, type Limit } from '../capacity/limits';
import { defineCommand, exits, value } from '../cli/declaration';
import { jsonFlag } from '../cli/shared-options';
import { userName } from '../host/accounts';
import { describeRisk, usersAtRisk } from '../host/logind';
import { oneOf } from '../input/units';
import { listObjects } from '../ipc/listing';
import { recordOf } from '../output/column';
import { printLines, printRows } from '../output/formats';
import { jsonArray } from '../output/json';
import {
  LIMIT_COLUMNS,
  NEARLY_SPENT,
  prometheusLines,
  shortAmount,
  terminalLimitColumns,
} from '../output/limits';
import { print } from '../output/printer';
import { terminalWidth } from '../output/terminal';

const FORMATS = ['table', 'json', 'jsonl', 'csv', 'prometheus'] as const;

function parsePercent(text: string): number {
  const percent = Number(/^(\d+(?:\.\d+)?) ?%?$/.exec(text.trim())?.[1]);
  if (percent <= 100) return percent;
  throw usageError(`${quote(text)} is not a percentage from 0 to 100`);
}

const reaches = (limit: Limit, threshold: number) => (percentOf(limit) ?? -1) >= threshold;

function describeUse(limit: Limit, objects: IpcObject[]): string {
  const amount = (of: Limit['used']) => shortAmount(of, limit) ?? '';
  const owners = topOwners(limit, objects).map(
    ({ uid, used }) => `${userName(uid)} (${amount(used)})`,
  );
  const use = `${amount(limit.used)} of ${amount(limit.limit)}${limit.unit === 'bytes' ? '' : ` ${limit.unit}`}`;
  const where = limit.sysctl ? ` (${limit.sysctl})` : '';
  return `${limit.name}${where} is at ${Math.floor(percentOf(limit) ?? 0)}%: ${use}${owners.length > 0 ? `; top owners: ${owners.join(', ')}` : ''}`;
}

function asJson(limit: Limit, objects: IpcObject[], isTight: boolean) {
  const owners = isTight ? topOwners(limit, objects) : [];
  return {
    ...recordOf(LIMIT_COLUMNS, limit),
    topOwners: owners.map((each) => ({ ...each, owner: userName(each.uid) })),
  };
}

export default defineCommand({
  name: 'limits',
  summary: 'Show each kernel limit beside its use',
  description: [
    `For a limit at ${NEARLY_SPENT}% or more, the top owners are named. A limit on a single object or call, such as msgmax, cannot run out, and has no use or percentage. Piped, and in JSON, values are exact and in the sysctl's own unit.`,
  ],
  options: {
    check: value('--check <PERCENT>', 'exit 5 if any limit is at or above this', parsePercent),
    json: jsonFlag('an array of name, used, limit, unit, percent, sysctl and topOwners'),
    format: value('--format <FORMAT>', FORMATS.join(', '), oneOf(FORMATS), { complete: FORMATS }),
  },
  exclusive: [['json', 'format']],
  examples: [
    ['ipckit limits --check 80 > /dev/null', 'A health check'],
    ['ipckit limits --format prometheus', "Metrics for node_exporter's textfile collector"],
  ],
  exits: exits('checkFailed'),
  async run({ options: { check = Infinity, json, format = json ? 'json' : 'table' } }) {
    const listing = listObjects();
    const { objects } = listing;
    const limits = measureLimits(listing);
    const tight = limits.filter((limit) => reaches(limit, Math.min(check, NEARLY_SPENT)));
    if (format === 'prometheus') {
      printLines(prometheusLines(limits));
    } else if (format === 'json') {
      print(jsonArray(limits.map((limit) => asJson(limit, objects, tight.includes(limit)))));
    } else {
      const width = format === 'table' ? terminalWidth() : undefined;
      await printRows(limits, width ? terminalLimitColumns(width) : LIMIT_COLUMNS, format);
      if (format === 'table' && tight.length > 0)
        printLines(['', ...tight.map((limit) => printable(describeUse(limit, objects)))]);
    }

    const failed = limits.filter((limit) => reaches(limit, check));
    const atRisk = usersAtRisk(objects);
    const notices = [
      ...listing.gaps,
      atRisk.length > 0 && `warning: ${describeRisk(atRisk)}`,
      ...failed.map((limit) => `check failed: ${describeUse(limit, objects)}`),
    ];
    for (const text of notices) if (text) notice(text);
    return failed.length > 0 ? Exit.checkFailed : Exit.ok;
  },
});
