// Leaks for GitHub Actions: an error line for each, and a table for the summary of the step.
import { plural, printable } from '../base/text';
import { refOf } from '../ipc/refs';
import { print } from '../output/printer';
import type { Outcome } from './cleaner';
import { describeLeak } from './leak-text';
import { isLeak, reasonOf } from './report';
import { ReportFile } from './report-file';

/** GitHub drops a summary of more than 1 MiB, and the rest of the step needs room in it too. */
const MOST_TABLE_BYTES = 512 * 1024;

function percentEncode(text: string, special: RegExp): string {
  return text.replace(special, encodeURIComponent);
}

export function formatErrorLine(outcome: Outcome): string {
  const title = percentEncode(`Leaked ${refOf(outcome.object)}`, /[%\r\n:,]/g);
  const message = percentEncode(describeLeak(outcome).join('\n'), /[%\r\n]/g);
  return `::error title=${title}::${message}\n`;
}

/** Whatever Markdown or HTML could act on becomes a character reference. */
function markdown(text: string): string {
  return printable(text).replace(
    /[!"#$&'()*;<>@[\\\]^_`{|}~]|:(?=\/\/)|(?<=www)\./gi,
    (char) => `&#${char.charCodeAt(0)};`,
  );
}

const code = (text: string) => `<code>${markdown(text)}</code>`;
const row = (cells: string[]) => `| ${cells.join(' | ')} |\n`;

export function formatSummary(leaks: Outcome[]): string {
  const withCreator = leaks.some(({ creator }) => creator);
  const headings = ['Object', 'Action', 'Reason', ...(withCreator ? ['Made by', 'Parents'] : [])];
  let table = row(headings) + row(headings.map(() => '---'));
  let room = MOST_TABLE_BYTES;
  let shown = 0;
  for (const leak of leaks) {
    const { object, action, creator } = leak;
    const maker = creator
      ? [code(creator.command), creator.parents.map(code).join('<br>')]
      : ['', ''];
    const cells = [code(refOf(object)), action, markdown(reasonOf(leak)), ...maker];
    const line = row(cells.slice(0, headings.length));
    room -= Buffer.byteLength(line);
    if (room < 0) break;
    table += line;
    shown++;
  }
  const rest = leaks.length - shown;
  const note = rest > 0 ? `\nThe table has no room for the other ${plural(rest, 'object')}.\n` : '';
  return `\n### The command leaked ${plural(leaks.length, 'IPC object')}\n\n${table}${note}\n`;
}

/** Opens the summary file now, and gives the function that writes to it and to `fd`. */
export function openAnnotations(fd: number): (outcomes: Outcome[]) => void {
  const path = process.env.GITHUB_STEP_SUMMARY;
  const summary = path ? new ReportFile('GITHUB_STEP_SUMMARY', path, 'append') : undefined;
  return (outcomes) => {
    const leaks = outcomes.filter(isLeak);
    if (leaks.length === 0) return;
    summary?.write((file) => print(formatSummary(leaks), file));
    // The command's last line may have no end, and GitHub looks only at the start of a line.
    print(`\n${leaks.map(formatErrorLine).join('')}`, fd);
  };
}
