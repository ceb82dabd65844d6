import { Exit } from '../base/errors';
import { notice } from '../base/stdio';
import { ALL_NAMESPACES, tourFor } from '../cli/all-namespaces';
import { defineCommand, exits, repeated } from '../cli/declaration';
import { jsonFlag } from '../cli/shared-options';
import { CHECKS } from '../doctor/doctor';
import { diagnosisAsJson, reportLines } from '../doctor/report';
import { diagnose } from '../doctor/whole-host';
import { oneOf } from '../input/units';
import { appearanceOf } from '../output/appearance';
import { printLines } from '../output/formats';
import { jsonArray } from '../output/json';
import { print } from '../output/printer';

const NAMES = CHECKS.map(({ name }) => name);

export default defineCommand({
  name: 'doctor',
  summary: 'Find out why something is full or stuck',
  description: [
    'This is the first command to run in an incident. It changes nothing. Each finding is an error, a warning or a note, and most come with a command to try; one that would destroy anything is given as a dry run. The last line says what could not be checked.',
    'A wait is reported only if a second look, a second later, shows no progress. A state that a healthy program can also be in is a note at first, and a warning once it has lasted.',
  ],
  options: {
    ...ALL_NAMESPACES,
    skip: repeated(
      '--skip <CHECK>',
      'leave out this check',
      (text) => text.split(',').map(oneOf(NAMES)),
      { complete: NAMES },
    ),
    json: jsonFlag('an array of check, severity, refs, pids, message and fix'),
  },
  glossary: { title: 'Checks', entries: CHECKS.map(({ name, help }) => [name, help]) },
  examples: [
    ['ipckit doctor', 'Check this host'],
    ['ipckit doctor -A', 'Check this host and every container on it'],
    ['ipckit --ns 4242 doctor --skip leaks', 'Check the container of process 4242'],
  ],
  exits: { ...exits(), [Exit.checkFailed]: 'there is an error or a warning' },
  async run({ options }) {
    const skipped = options.skip.flat();
    const { diagnoses, gaps, unchecked } = diagnose(
      tourFor(options),
      CHECKS.filter(({ name }) => !skipped.includes(name)),
    );
    for (const gap of gaps) notice(gap);
    if (options.json) print(jsonArray(diagnoses.map(diagnosisAsJson)));
    else printLines(reportLines(diagnoses, await appearanceOf(), unchecked));
    return diagnoses.some(({ severity }) => severity !== 'note') ? Exit.checkFailed : Exit.ok;
  },
});
