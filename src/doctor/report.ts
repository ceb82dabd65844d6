import { groupBy } from '../base/collections';
import { plural, printable } from '../base/text';
import { ipckitLine } from '../host/ipc-folders';
import { fold, type Appearance, type Tone } from '../output/appearance';
import type { Json } from '../output/json';
import type { Problem } from './check';
import type { Diagnosis } from './doctor';

export const SEVERITY_TONES: Record<Problem['severity'], Tone> = {
  error: 'bad',
  warning: 'warning',
  note: 'accent',
};
/** On a terminal, a thousand full queues must not hide the one deadlock. */
const MOST_ALIKE = 3;

export function diagnosisAsJson({ check, severity, refs, pids, message, fix }: Diagnosis): Json {
  return { check: check.name, severity, refs, pids, message, fix: fix ?? null };
}

function linesOf({ check, severity, message, fix }: Diagnosis, appearance: Appearance): string[] {
  const label = `${severity} [${check.name}]`;
  const [first = '', ...rest] = fold(
    `${label} ${printable(message)}`,
    (appearance.width ?? Infinity) - 2,
    appearance,
  );
  return [
    first.replace(label, () => appearance.paint(label, SEVERITY_TONES[severity])),
    ...rest.map((line) => `  ${line}`),
    // Never folded, so that it can be pasted.
    ...(fix ? [`  ${appearance.paint('try:', 'faint')} ${printable(fix)}`] : []),
  ];
}

export function reportLines(diagnoses: Diagnosis[], appearance: Appearance): string[] {
  if (diagnoses.length === 0) return [appearance.paint('No problems found.', 'good')];
  const most = appearance.width === undefined ? Infinity : MOST_ALIKE;
  const groups = groupBy(diagnoses, ({ severity, check }) => `${severity} [${check.name}]`);
  return Array.from(groups).flatMap(([label, alike]) => [
    ...alike.slice(0, most).flatMap((each) => linesOf(each, appearance)),
    ...(alike.length > most
      ? [
          `${label} There ${alike.length - most === 1 ? 'is' : 'are'} ${plural(alike.length - most, 'more', 'more')}; '${ipckitLine('doctor')} | less' shows all.`,
        ]
      : []),
  ]);
}
