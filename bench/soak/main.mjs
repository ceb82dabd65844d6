// npm run soak [-- --short]: tries to make ipckit lose a message or remove a live object.
// SEED picks the random choices. The scheduler adds its own, so runs are alike but not the same.
import { spawnSync } from 'node:child_process';
import { printHeadings, printRow, removeEverything, ROOT } from '../harness.mjs';
import { churn } from './churn.mjs';
import { holes } from './holes.mjs';
import { streams } from './streams.mjs';
import { terminations } from './terminations.mjs';

const seed = Number(process.env.SEED ?? 1);
const size = process.argv.includes('--short')
  ? { signals: 60, messages: 100_000, objects: 1200, inputs: 2000, commands: 150, mishaps: 3 }
  : {
      signals: 1000,
      messages: 1_000_000,
      objects: 10_000,
      inputs: 30_000,
      commands: 600,
      mishaps: 15,
    };

const PARSER_TESTS = [
  'test/base',
  'test/input',
  'test/ipc/refs',
  'test/procfs',
  'test/processes/elf',
  'test/verdict',
  'test/processes/ties',
  'test/trace/parsers',
  'test/job/strace-log',
  'test/compat/getopt',
  'test/compat/ipcs',
  'test/compat/ipcmk',
  'test/commands/snapshot',
];

function parsers() {
  const env = {
    ...process.env,
    SEED: seed,
    PROPERTY_RUNS: size.inputs,
    PROCESS_RUNS: size.commands,
  };
  const vitest = ['node_modules/vitest/vitest.mjs', 'run', ...PARSER_TESTS];
  const { status, stdout, stderr } = spawnSync(process.execPath, vitest, {
    cwd: ROOT,
    env,
    encoding: 'utf8',
  });
  if (status !== 0) throw new Error(stdout + stderr);
  return [
    [
      'Generated input',
      `${size.inputs} for each property of each parser, all giving a right value or a clear error; ${size.commands} command lines each for \`ipcs\` and \`ipcmk\`, all as in util-linux`,
    ],
  ];
}

console.log(`seed ${seed}`);
printHeadings('Trial', 'Result');
for (const trial of [
  () => terminations(size.signals, seed),
  () => streams(size.messages),
  () => churn(size.objects, seed),
  () => holes(size.mishaps, seed),
  parsers,
]) {
  for (const row of await trial()) printRow(...row);
  removeEverything();
}
