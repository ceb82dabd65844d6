// npm run bench:scrapes [-- COUNT]: scrapes `metrics --listen` one request at a time, so that each
// gets a look of its own. It fails if memory or descriptors grow once the runtime has warmed up.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { OPTIONS, printHeadings, printRow, python, run } from './harness.mjs';

const COUNT = Number(process.argv[2] ?? 10_000);
const STEPS = 5;
/** The collector alone moves resident memory by about this much. */
const MOST_GROWTH = 1.2;

if (run('ip -o link show up') !== '') throw new Error('this needs a new network namespace');
run('ip link set lo up');

async function started([file, ...args], stream) {
  const child = spawn(file, args, OPTIONS);
  process.on('exit', () => child.kill());
  return { pid: child.pid, line: String(await once(child[stream], 'data')) };
}

const holder = python('leak_all("/x"); shm_open("/held"); print(flush=True); stay()');
const contained = ['unshare', '-im', 'sh', '-c', 'mount -t tmpfs none /dev/shm && exec "$@"', '-'];
await started(holder, 'stdout');
await started([...contained, ...holder], 'stdout');
const server = await started(['ipckit', 'metrics', '-A', '--listen', '127.0.0.1:0'], 'stderr');
const [url] = /http:\S+/.exec(server.line);

async function scrape() {
  const [response] = await once(get(url), 'response');
  const page = await text(response);
  if (page.match(/^ipckit_look_success\S* 1$/gm)?.length !== 2) throw new Error(page);
}

function useOf(pid) {
  const kilobytes = /VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1];
  const descriptors = readdirSync(`/proc/${pid}/fd`).length;
  return { megabytes: Math.round((kilobytes * 1024) / 1e6), descriptors };
}

printHeadings('Scrapes', 'Server, MB', 'Descriptors', 'Worker, MB', 'Descriptors');
const steps = [];
for (let step = 1; step <= STEPS; step++) {
  for (let count = 0; count < COUNT / STEPS; count++) await scrape();
  // The last connection has to close.
  await new Promise((done) => setTimeout(done, 200));
  const worker = Number(readFileSync(`/proc/${server.pid}/task/${server.pid}/children`, 'utf8'));
  steps.push([server.pid, worker].map(useOf));
  printRow((step * COUNT) / STEPS, ...steps.at(-1).flatMap(Object.values));
}
const [warm, last] = [steps[1], steps.at(-1)];
const hasGrown = last.some(
  ({ megabytes, descriptors }, at) =>
    descriptors > warm[at].descriptors || megabytes > warm[at].megabytes * MOST_GROWTH,
);
if (hasGrown) console.error('memory or descriptors grew');
process.exit(hasGrown ? 1 : 0);
