import { groupBy, unique } from '../base/collections';
import { printable } from '../base/text';
import { ipckitLine } from '../host/ipc-folders';
import { fold, type Appearance, type Tone } from '../output/appearance';
import type { Json } from '../output/json';
import { about } from '../processes/containers/tour';
import type { Problem } from './check';
import type { Diagnosis } from './doctor';

export const SEVERITY_TONES: Record<Problem['severity'], Tone> = {
  error: 'bad',
  warning: 'warning',
  note: 'accent',
};
/** On a terminal, a thousand full queues must not hide the one deadlock. */
const MOST_ALIKE = 3;

export function diagnosisAsJson({
  check,
  severity,
  refs,
  pids,
  message,
  fix,
  place,
}: Diagnosis): Json {
  const where = place && { container: place.container ?? null, nsPid: place.nsPid ?? null };
  return { check: check.name, severity, refs, pids, message, fix: fix ?? null, ...where };
}

function linesOf(
  { check, severity, message, fix, place }: Diagnosis,
  appearance: Appearance,
): string[] {
  const label = `${severity} [${check.name}]`;
  const [first = '', ...rest] = fold(
    `${label} ${printable(place ? about(place, message) : message)}`,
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

/** Says what could not be checked, so that an all-clear claims no more than was seen. */
function lastLines(diagnoses: Diagnosis[], unchecked: string[], appearance: Appearance): string[] {
  const all = unique([...unchecked, ...diagnoses.flatMap((each) => each.unchecked ?? [])]);
  // After any other note, such as one about a wait, an all-clear would say too much.
  const isClear = diagnoses.every((each) => each.unchecked);
  if (all.length === 0) return isClear ? [appearance.paint('No problems found.', 'good')] : [];
  const start = isClear ? 'No problems found in what could be seen. ' : '';
  return fold(`${start}Not checked: ${all.join('; ')}.`, appearance.width ?? Infinity, appearance);
}

export function reportLines(
  diagnoses: Diagnosis[],
  appearance: Appearance,
  unchecked: string[] = [],
): string[] {
  const most = appearance.width === undefined ? Infinity : MOST_ALIKE;
  const groups = groupBy(diagnoses, ({ severity, check }) => `${severity} [${check.name}]`);
  const findings = Array.from(groups).flatMap(([label, alike]) => {
    const shown = alike.slice(0, most).flatMap((each) => linesOf(each, appearance));
    const more = alike.length - most;
    if (more <= 0) return shown;
    const rest = `${label} There ${more === 1 ? 'is' : 'are'} ${more} more; '${ipckitLine(alike[0]?.place ? 'doctor -A' : 'doctor')} | less' shows all.`;
    return [...shown, ...fold(rest, appearance.width ?? Infinity, appearance)];
  });
  return [...findings, ...lastLines(diagnoses, unchecked, appearance)];
}
