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

function measure(label, command, runs) {
  const time = median(Array.from({ length: runs }, () => milliseconds(command)));
  printRow(label, `${time.toFixed(0)} ms`, `${megabytes(command).toFixed(0)} MB`);
}

/** Each process maps one of the objects. */
async function who(objects, processes) {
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
  assert.equal(JSON.parse(run(WHO)).length, processes);
  measure(
    `\`who\`, ${objects.toLocaleString('en')} objects, ${processes.toLocaleString('en')} processes`,
    WHO,
    5,
  );
  holders.stdin.end();
  await once(holders, 'exit');
  removeEverything();
}

export async function printScaling() {
  printHeadings('Work', 'Time', 'Peak memory');
  for (const processes of [200, 2000])
    for (const objects of [10_000, 100_000]) await who(objects, processes);
  run('ipckit msg create 0x5');
  for (const count of [200_000, 1_000_000]) {
    const stream = `seq -f %063.0f ${count} | ipckit msg send 0x5 --lines & ipckit msg recv 0x5 --count ${count}; wait $!`;
    measure(`${count.toLocaleString('en')} messages streamed`, stream, 1);
  }
  removeEverything();
}
