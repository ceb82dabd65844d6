// How time and memory grow with the amount of work.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  inTurns,
  OPTIONS,
  printHeadings,
  printRow,
  python,
  removeEverything,
  run,
  showMemory,
  showTime,
} from './harness.mjs';

const WHO = ['ipckit', 'who', '--json'];
const STATES = ['ipckit', 'ls', '--json', '-o', 'ref,state'];
const BATCH_LINES = ['0x5', '/s']
  .flatMap((name) => [`sem post ${name}`, `sem wait ${name}`])
  .concat(['0x5', '/q'].flatMap((name) => [`msg send ${name} hello`, `msg recv ${name}`]));

/** Each process maps one of the objects. */
async function amongProcesses(objects, processes, work, measure) {
  const [file, ...args] = python(`
for i in range(${objects}): os.close(shm_open(f'/{i}'))
ready, report = os.pipe()
for i in range(${processes}):
    if not os.fork(): map_only(f'/{i}'); os.write(report, b'.'); os.read(0, 1); os._exit(0)
for i in range(${processes}): os.read(ready, 1)
print(flush=True)
for i in range(${processes}): os.wait()`);
  const holders = spawn(file, args, OPTIONS);
  await once(holders.stdout, 'data');
  const size = `${objects.toLocaleString('en')} objects, ${processes.toLocaleString('en')} processes`;
  assert.equal(JSON.parse(run(WHO)).length, processes);
  for (const [label, command] of Object.entries(work)) measure(`${label}, ${size}`, command, 3);
  holders.stdin.end();
  await once(holders, 'exit');
  removeEverything();
}

export async function printScaling(released, mostRuns) {
  function measure(label, command, runs) {
    const isCompared = released && String(command).includes('ipckit');
    const sides = [[command], ...(isCompared ? [[command, released]] : [])];
    const { memory, times } = inTurns(sides, { runs: Math.min(runs, mostRuns) });
    const [ours, before] = times;
    printRow(label, showTime(ours), showMemory(memory), before ? (ours / before).toFixed(2) : '-');
  }
  printHeadings('Work', 'Time', 'Peak memory', 'To release');
  await amongProcesses(10_000, 200, { '`who`': WHO, States: STATES }, measure);
  const work = {
    '`who`': WHO,
    States: STATES,
    '`doctor`': ['ipckit', 'doctor'],
    '`shm usage`': ['ipckit', 'shm', 'usage', '--json'],
    // lsof exits 1 if it finds nothing.
    '`lsof +L1` and `du`': 'lsof -nP +L1 || [ $? = 1 ]; du -a /dev/shm',
  };
  await amongProcesses(100_000, 2000, work, measure);
  run(
    python(
      'for i in range(2000): libc.semctl(semget(0, 250), 0, 17, (ct.c_ushort * 250)(*[1] * 250))',
    ),
  );
  assert.equal(run(`${STATES.join(' ')} | grep -c orphaned`), '2000');
  measure('States, 2,000 sets of 250 semaphores', STATES, 3);
  removeEverything();
  run('ipckit msg create 0x5');
  const stream = `seq -f %063.0f 1000000 | ipckit msg send 0x5 --lines & ipckit msg recv 0x5 --count 1000000; wait $!`;
  measure('1,000,000 messages streamed', stream, 1);
  run('ipckit msg create /q; ipckit sem create 0x5; ipckit sem create /s');
  for (const count of [20_000, 200_000]) {
    run(`{ yes '${BATCH_LINES.join('\n')}' || :; } | head -n ${count} > script`);
    const label = `\`batch\`, ${count.toLocaleString('en')} lines, 64 descriptors allowed`;
    measure(label, 'ulimit -n 64; ipckit batch < script', 1);
  }
  run('ipckit rm msg:/q');
  removeEverything();
}
