// What `clean --review` shows of a group: its objects, and the evidence to decide by.
import { groupBy } from '../base/collections';
import type { IpcObject } from '../base/objects';
import { printable } from '../base/text';
import { userName } from '../host/accounts';
import { formatKey, refOf } from '../ipc/refs';
import { cut, fold, type Appearance } from '../output/appearance';
import { withValues, type Column } from '../output/column';
import { objectFields } from '../output/object-columns';
import { tableLines } from '../output/table';
import type { Inspector } from '../processes/inspector';
import type { Outcome } from './cleaner';
import { describeAmount } from './summary';

/** With the evidence and the question, these fit on 24 lines. */
export const MOST_ROWS = 8;

const COLUMNS: Column<Outcome>[] = [
  ...objectFields<Outcome>('ref'),
  {
    name: 'key',
    type: 'text',
    get: ({ object }) =>
      object.family === 'sysv' && object.key ? formatKey(object.key) : undefined,
  },
  { name: 'program', type: 'text', fit: 'cut', get: ({ verdict }) => verdict.program },
  { name: 'size', type: 'size', get: ({ bytes }) => bytes },
  ...objectFields<Outcome>('lastActive'),
];

function evidenceLines(object: IpcObject, inspector: Inspector, appearance: Appearance): string[] {
  const { findings, possibleUsers, host, history } = inspector.evidence(object);
  const { width = 80 } = appearance;
  // The workers of one server differ only in their PIDs.
  const alike = groupBy(findings, ({ reason }) => reason.replace(/PID \d+/g, ''));
  const sentences = Array.from(alike.values(), ([first, ...rest]) =>
    [first?.reason, ...(rest.length > 0 ? [`(and ${rest.length} more like it)`] : [])].join(' '),
  );
  // A name such as `perl` does not say which service it is.
  const commands = [
    ...host.processes
      .filter(({ pid }) => possibleUsers.some((user) => user.pid === pid))
      .map(({ pid, command }) => `PID ${pid} runs: ${command}`),
    ...(history?.maker ? [`Made by: ${history.maker.command}`] : []),
  ];
  return [
    ...sentences.flatMap((sentence) =>
      fold(printable(sentence), width - 4, appearance).map(
        (line, at) => `${at ? '   ' : '  -'} ${line}`,
      ),
    ),
    ...commands.map((line) => `  ${cut(printable(line), width - 2, appearance)}`),
  ];
}

export function groupLines(
  group: Outcome[],
  title: string,
  rows: number,
  inspector: Inspector,
  appearance: Appearance,
): string[] {
  const [first] = group;
  if (!first) return [];
  const { object, verdict } = first;
  const shown = group.slice(0, rows);
  const columns = withValues(COLUMNS, shown);
  const heading = `${title}: ${describeAmount(group)}, owned by ${userName(object.uid)}`;
  const example = group.length > 1 ? ` for ${refOf(object)}` : '';
  const strong = (text: string) =>
    fold(printable(text), appearance.width ?? 80, appearance).map((line) =>
      appearance.paint(line, 'strong'),
    );
  return [
    '',
    ...strong(heading),
    ...tableLines(shown, columns, appearance, { compact: true }),
    ...(group.length > rows ? [`and ${group.length - rows} more`] : []),
    ...strong(`Held back by the rule ${verdict.rule}. The evidence${example}:`),
    ...evidenceLines(object, inspector, appearance),
  ];
}
