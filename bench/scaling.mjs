// How time and memory grow with the amount of work.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  median,
  megabytes,
  milliseconds,
  OPTIONS,
  printHeadings,
  printRow,
  python,
  removeEverything,
  run,
} from './harness.mjs';

const WHO = ['ipckit', 'who', '--json'];
const STATES = ['ipckit', 'ls', '--json', '-o', 'ref,state'];
const BATCH_LINES = ['0x5', '/s']
  .flatMap((name) => [`sem post ${name}`, `sem wait ${name}`])
  .concat(['0x5', '/q'].flatMap((name) => [`msg send ${name} hello`, `msg recv ${name}`]));

function measure(label, command, runs) {
  const time = median(Array.from({ length: runs }, () => milliseconds(command)));
  printRow(label, `${time.toFixed(0)} ms`, `${megabytes(command).toFixed(0)} MB`);
}

/** Each process maps one of the objects. */
async function amongProcesses(objects, processes, work) {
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

export async function printScaling() {
  printHeadings('Work', 'Time', 'Peak memory');
  for (const objects of [10_000, 100_000]) {
    await amongProcesses(objects, 200, { '`who`': WHO });
    await amongProcesses(objects, 2000, {
      '`who`': WHO,
      States: STATES,
      '`doctor`': ['ipckit', 'doctor'],
      '`shm usage`': ['ipckit', 'shm', 'usage', '--json'],
      // lsof exits 1 if it finds nothing.
      '`lsof +L1` and `du`': 'lsof -nP +L1 || [ $? = 1 ]; du -a /dev/shm',
    });
  }
  run(
    python(
      'for i in range(2000): libc.semctl(semget(0, 250), 0, 17, (ct.c_ushort * 250)(*[1] * 250))',
    ),
  );
  assert.equal(run(`${STATES.join(' ')} | grep -c orphaned`), '2000');
  measure('States, 2,000 sets of 250 semaphores', STATES, 3);
  removeEverything();
  run('ipckit msg create 0x5');
  for (const count of [200_000, 1_000_000]) {
    const stream = `seq -f %063.0f ${count} | ipckit msg send 0x5 --lines & ipckit msg recv 0x5 --count ${count}; wait $!`;
    measure(`${count.toLocaleString('en')} messages streamed`, stream, 1);
  }
  run('ipckit msg create /q; ipckit sem create 0x5; ipckit sem create /s');
  for (const count of [100_000, 1_000_000]) {
    run(`{ yes '${BATCH_LINES.join('\n')}' || :; } | head -n ${count} > script`);
    const start = performance.now();
    const memory = megabytes('ulimit -n 64; ipckit batch < script');
    printRow(
      `\`batch\`, ${count.toLocaleString('en')} lines, 64 descriptors allowed`,
      `${(performance.now() - start).toFixed(0)} ms`,
      `${memory.toFixed(0)} MB`,
    );
  }
  run('ipckit rm msg:/q');
  removeEverything();
}
