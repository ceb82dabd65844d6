// The libraries that only a terminal needs. They are loaded on demand.
import { Chalk } from 'chalk';
import Table from 'cli-table3';

export { default as displayWidth } from 'string-width';

const chalk = new Chalk({ level: 1 });

export const TONES = {
  good: chalk.green,
  warning: chalk.yellow,
  bad: chalk.red,
  accent: chalk.cyan,
  faint: chalk.dim,
  strong: chalk.bold,
};

/** A rounded frame, with a rule under the headings. Cells may have several lines. */
export function frame(headings: string[], rows: string[][], alignRight: boolean[]): string[] {
  const table = new Table({
    head: headings,
    colAligns: alignRight.map((right) => (right ? 'right' : 'left')),
    style: { head: [], border: [], compact: true, 'padding-left': 1, 'padding-right': 1 },
    chars: {
      'top-left': '╭',
      'top-right': '╮',
      'bottom-left': '╰',
      'bottom-right': '╯',
      'top-mid': '',
      'mid-mid': '',
      'bottom-mid': '',
      middle: '',
    },
  });
  table.push(...rows);
  return table.toString().split('\n');
}
