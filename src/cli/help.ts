// Commander's help has no place for several usage forms, a glossary, examples or exit codes, and
// describes only its own parsers, which ipcs, ipcrm and ipcmk do not use.
import { wrap } from '../base/text';
import { usageLines, type Manual } from './manual';

export const WIDTH = 80;

/** A titled list of terms with their meanings, or nothing if there are none. */
export function definitions(title: string, entries: [string, string][], termWidth = 0): string[] {
  if (entries.length === 0) return [];
  const indent = Math.max(termWidth, ...entries.map(([term]) => term.length)) + 4;
  const lines = entries.flatMap(([term, meaning]) =>
    wrap(meaning, WIDTH - indent).map((line, i) => (i ? '' : `  ${term}`).padEnd(indent) + line),
  );
  return [[`${title}:`, ...lines].join('\n')];
}

/** `command` is how the user started it; `extra` sections go before the options. */
export function helpText(command: string, manual: Manual, extra: string[] = []): string {
  const examples = manual.examples.flatMap(([example, purpose]) => [
    ...wrap(purpose, WIDTH - 4).map((line) => `  # ${line}`),
    `  ${example}`,
  ]);
  const usage = usageLines(manual).map(
    (line, i) => `${i ? '      ' : 'Usage:'} ${command} ${line}`,
  );
  const sections = [
    usage.join('\n'),
    ...[`${manual.summary}.`, ...manual.description].map((text) => wrap(text, WIDTH).join('\n')),
    ...extra,
    ...definitions(
      'Arguments',
      (manual.args ?? []).map(({ name, help }) => [name, help]),
    ),
    ...definitions(
      'Options',
      Object.values(manual.options).map(({ flags, help }) => [flags, help]),
    ),
    ...(manual.glossary ? definitions(manual.glossary.title, manual.glossary.entries) : []),
    ['Examples:', ...examples].join('\n'),
    ...definitions('Exit codes', Object.entries(manual.exits)),
  ];
  return `${sections.join('\n\n')}\n`;
}
