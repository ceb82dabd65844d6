// Leaks as a JUnit report: a failed test case for each, or one that passes.
import { printableLines } from '../base/text';
import { refOf } from '../ipc/refs';
import { print } from '../output/printer';
import { about } from '../processes/containers/tour';
import type { Outcome } from './cleaner';
import { describeLeak } from './leak-text';
import { isLeak } from './report';
import { ReportFile } from './report-file';

export const JUNIT_OPTIONS = {
  junit: {
    flags: '--junit <FILE>',
    help: 'write a JUnit report to this file, with a failed test case for each leak',
    complete: 'file' as const,
    read: (texts: string[]) => texts.at(-1),
  },
};

/** XML has no way to write most control characters, U+FFFE or U+FFFF, so those become `\xNN`. */
function xml(text: string): string {
  return printableLines(text)
    .replaceAll('\ufffe', '\\xef\\xbf\\xbe')
    .replaceAll('\uffff', '\\xef\\xbf\\xbf')
    .replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
}

function failedCase(outcome: Outcome): string[] {
  const lines = describeLeak(outcome);
  return [
    `    <testcase classname="ipckit" name="${xml(about(outcome.place, refOf(outcome.object)))}">`,
    `      <failure type="leak" message="${xml(lines[0])}">${xml(lines.join('\n'))}</failure>`,
    '    </testcase>',
  ];
}

export function formatJunit(outcomes: Outcome[]): string {
  const leaks = outcomes.filter(isLeak);
  const counts = `tests="${leaks.length || 1}" failures="${leaks.length}" errors="0"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${counts}>`,
    `  <testsuite name="IPC leaks" ${counts} skipped="0">`,
    ...(leaks.length > 0
      ? leaks.flatMap(failedCase)
      : ['    <testcase classname="ipckit" name="No IPC object was leaked"/>']),
    '  </testsuite>',
    '</testsuites>\n',
  ].join('\n');
}

export function writeJunit(file: ReportFile | undefined, outcomes: Outcome[]): void {
  file?.write((fd) => print(formatJunit(outcomes), fd));
}

/** Opens the file of `--junit` now, and gives the function that writes it. */
export function openJunit(path: string | undefined): (outcomes: Outcome[]) => void {
  const file = path === undefined ? undefined : new ReportFile('--junit', path);
  return (outcomes) => writeJunit(file, outcomes);
}
