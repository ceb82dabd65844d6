// Who made a number of objects, in one sentence.
import { groupBy, unique } from '../base/collections';
import { KIND_NAMES, typeOf, type IpcObject } from '../base/objects';
import { plural } from '../base/text';
import type { ProcessEnd, RecordedProcess } from '../verdict/history';
import { openRecord } from './record-view';

const MOST_CULPRITS = 3;

const nounOf = (object: IpcObject) =>
  typeOf(object) === 'sysv sem' ? 'set' : KIND_NAMES[object.kind];

interface Made {
  object: IpcObject;
  maker: RecordedProcess;
}

function describeEnd(end: ProcessEnd): string {
  if (end === 'running') return 'still running';
  if (end === 'unknown') return 'ended';
  return end.startsWith('SIG') ? `killed by ${end}` : `ended with status ${end.slice(5)}`;
}

function culpritOf({ maker: { program, script, name, unit } }: Made): string {
  const isFileName = script !== undefined && /^[\w.+-]+$/.test(script);
  return `${isFileName ? script : program || name}${unit ? ` in ${unit}` : ''}`;
}

function describeGroup(culprit: string, made: Made[]): string {
  const [noun = 'object', other] = unique(made.map(({ object }) => nounOf(object)));
  const runs = new Map(
    made.map(({ maker }) => [`${maker.pid} ${maker.startedAfterBoot}`, maker.end]),
  );
  const ends = Array.from(groupBy(runs.values(), describeEnd));
  const fates = ends.map(([end, { length }]) =>
    ends.length > 1 ? `${length} ${end}` : length > 1 ? `each ${end}` : end,
  );
  const makers = runs.size > 1 ? `${runs.size} runs of ${culprit}` : culprit;
  return `${plural(made.length, other ? 'object' : noun)}, made by ${makers}, ${fates.join(', ')}`;
}

/**
 * Such as "128 sets, made by 128 runs of apache2 in apache2.service, each killed by SIGKILL". The
 * makers of the most come first. It gives nothing if no maker is known.
 */
export function describeCulprits(
  objects: IpcObject[],
  makerOf = (object: IpcObject) => openRecord()?.historyOf(object)?.maker,
): string | undefined {
  const made = objects.flatMap((object) => {
    const maker = makerOf(object);
    return maker ? [{ object, maker }] : [];
  });
  if (made.length === 0) return undefined;
  const groups = Array.from(groupBy(made, culpritOf))
    .sort(([, a], [, b]) => b.length - a.length)
    .slice(0, MOST_CULPRITS);
  const parts = groups.map(([culprit, group]) => describeGroup(culprit, group));
  const rest = groups.reduce((count, [, group]) => count - group.length, objects.length);
  return [...parts, ...(rest > 0 ? [`${rest} more by other or unknown makers`] : [])].join('; ');
}
