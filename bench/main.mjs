// Times ipckit and its peers in turn, and prints the tables of docs/performance.md.
import { existsSync } from 'node:fs';
import { cpus, release } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { CASES } from './cases.mjs';
import { printContainers } from './containers.mjs';
import { CASES as COPROCESS } from './coprocess.mjs';
import {
  inTurns,
  PACKAGE,
  printHeadings,
  printRow,
  removeEverything,
  run,
  showMemory,
  showTime,
  usingBuild,
} from './harness.mjs';
import { printRecord } from './record.mjs';
import { CASES as RUN_TRACE } from './run-trace.mjs';
import { printScaling } from './scaling.mjs';
import { printTrace } from './trace.mjs';

function readArguments() {
  try {
    const { values, positionals } = parseArgs({
      options: { released: { type: 'string' }, runs: { type: 'string' } },
      allowPositionals: true,
    });
    const folder = values.released && resolve(process.env.INIT_CWD ?? '.', values.released);
    if (positionals.length > 1) throw new Error('give one PATTERN');
    if (!/^[1-9]\d*$/.test(values.runs ?? '1')) throw new Error('--runs must be 1 or more');
    if (folder && !existsSync(`${folder}/bin/ipckit`)) throw new Error(`no ${folder}/bin/ipckit`);
    if (folder && existsSync(`${folder}/lib/ipckit`) !== Boolean(PACKAGE))
      throw new Error('compare a package with a package, and an npm build with an npm build');
    return {
      wanted: positionals.map((pattern) => new RegExp(pattern))[0],
      released: folder && usingBuild(folder),
      mostRuns: Number(values.runs ?? Infinity),
    };
  } catch (error) {
    console.error(
      `${error.message}\nusage: npm run bench -- [--released FOLDER] [--runs N] [PATTERN]`,
    );
    process.exit(2);
  }
}

const { wanted, released, mostRuns } = readArguments();

/** `sinceRelease` is our time as a share of the released build's, if that was measured. */
function targetOf({ ceiling, goal, mostMegabytes = Infinity }, ratio, memory, sinceRelease) {
  if (goal === undefined) return '-';
  const isAbove = ceiling === 'no slower' ? sinceRelease > 1 : ratio > ceiling;
  const result = isAbove || memory > mostMegabytes ? 'both missed' : 'goal missed';
  return `${ceiling}, ${goal}: ${ratio <= goal && result !== 'both missed' ? 'met' : result}`;
}

function printCase(row) {
  if (row.prepare) run(row.prepare);
  row.compare?.();
  const sides = [[row.ours], [row.theirs], ...(released ? [[row.ours, released]] : [])];
  const { memory, times } = inTurns(sides, { ...row, runs: Math.min(row.runs, mostRuns) });
  removeEverything();
  const [ours, theirs, before] = times;
  printRow(
    row.work,
    `${showTime(ours)}, ${showMemory(memory)}`,
    row.against,
    (ours / theirs).toFixed(2),
    before ? (ours / before).toFixed(2) : '-',
    ...(PACKAGE ? [targetOf(row, ours / theirs, memory, ours / before)] : []),
  );
}

const build = PACKAGE ? 'The package' : 'The npm build';
console.log(
  `${build}: ${cpus().length} × ${cpus()[0].model}, Linux ${release()}, Node ${process.version}, ${run('ipcs -V').replace('ipcs from ', '')}.`,
);
run('touch empty.cjs');
const rows = [...CASES, ...COPROCESS, ...RUN_TRACE].filter(
  ({ work }) => wanted?.test(work) ?? true,
);
if (rows.length > 0)
  printHeadings(
    'Work',
    'ipckit',
    'Peer',
    'To peer',
    'To release',
    ...(PACKAGE ? ['Ceiling, goal'] : []),
  );
rows.forEach(printCase);
if (wanted?.test('scaling') ?? true) await printScaling(released, mostRuns);
// This table belongs to docs/containers.md.
if (wanted?.test('containers')) await printContainers();
// This one to docs/tracing.md.
if (wanted?.test('tracing')) await printTrace();
// And this one to docs/record.md.
await printRecord((name) => wanted?.test(name));
