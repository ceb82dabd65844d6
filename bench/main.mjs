// npm run bench [-- PATTERN]: times ipckit and its peer in turn, and prints Markdown tables.
// `npm run bench:package` does the same with the packaged build.
import { cpus, release } from 'node:os';
import { CASES } from './cases.mjs';
import { CASES as COPROCESS } from './coprocess.mjs';
import {
  median,
  megabytes,
  milliseconds,
  PACKAGE,
  printHeadings,
  printRow,
  removeEverything,
  ROOT,
  run,
  RUNTIME,
} from './harness.mjs';
import { CASES as RUN_TRACE } from './run-trace.mjs';
import { printScaling } from './scaling.mjs';
import { printTrace } from './trace.mjs';

const wanted = new RegExp(process.argv[2] ?? '');

function compareSides({ prepare, reset, check, compare, ours, theirs, runs }) {
  function once(measure, command) {
    if (reset) run(reset);
    const result = measure(command);
    check?.();
    return result;
  }
  if (prepare) run(prepare);
  compare?.();
  // Taking turns spreads a slow spell of the machine over both sides. Measuring memory warms up.
  const memory = [ours, theirs].map((command) => once(megabytes, command));
  const rounds = Array.from({ length: runs }, () =>
    [ours, theirs].map((command) => once(milliseconds, command)),
  );
  removeEverything();
  return { memory, time: [0, 1].map((side) => median(rounds.map((round) => round[side]))) };
}

function verdict({ ceiling, goal, mostMegabytes = Infinity }, ratio, memory) {
  if (ceiling === undefined) return '-';
  if (ratio > ceiling || memory > mostMegabytes) return 'CEILING MISSED';
  return ratio > goal ? 'ceiling met' : 'goal met';
}

const build = PACKAGE ? `the package, on Bun ${run([...RUNTIME, '--version'])}` : 'the npm build';
console.log(
  `${cpus().length} × ${cpus()[0].model}, Linux ${release()}, Node ${process.version}, ${run('ipcs -V')}; ${build}`,
);
run('touch empty.cjs');
printHeadings('Work', 'Against', 'ipckit', 'Peer', 'Ratio', 'Ceiling', 'Goal', 'Result');
for (const row of [...CASES, ...COPROCESS, ...RUN_TRACE].filter(({ work }) => wanted.test(work))) {
  const each = PACKAGE ? { ...row, ...row.packaged } : row;
  const { time, memory } = compareSides(each);
  const ratio = time[0] / time[1];
  const sides = [0, 1].map(
    (side) => `${time[side].toFixed(time[side] < 100 ? 1 : 0)} ms, ${memory[side].toFixed(0)} MB`,
  );
  printRow(
    each.work,
    each.against,
    ...sides,
    ratio.toFixed(2),
    each.ceiling ?? '-',
    each.goal ?? '-',
    verdict(each, ratio, memory[0]),
  );
}
if (wanted.test('scaling')) await printScaling();
if (wanted.test('tracing')) await printTrace();
if (wanted.test('ffi')) {
  const script = `import(${JSON.stringify(`${ROOT}bench/ffi-cost.mjs`)}).then((it) => it.printFfiCost())`;
  console.log(`\n${run([...RUNTIME, '--eval', script])}`);
}
