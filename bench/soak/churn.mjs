// `clean` and every listing command in loops, while live processes come and go with their objects.
import assert from 'node:assert/strict';
import { ROOT, run } from '../harness.mjs';
import { start } from './jobs.mjs';

const WORKERS = 4;
const CLEAN = 'clean --yes --older-than 0 --json';

const lines = (text) => text.split('\n').filter(Boolean);
const jsonField = (name) => (text) => JSON.parse(text).map((row) => row[name]);

/** Each command, and how to get from its output what must not repeat. */
const LISTINGS = {
  'ls --json -o +state,reason': jsonField('ref'),
  'ls --no-headings': (text) => lines(text).map((line) => line.split(' ')[0]),
  'ls --format csv': lines,
  'who --json': (text) => JSON.parse(text).map(({ ref, pid }) => `${ref} ${pid}`),
  'who --by-process --json': jsonField('pid'),
  'limits --json': jsonField('name'),
  'namespaces --json': jsonField('ns'),
  snapshot: (text) => JSON.parse(text).objects.map(({ ref }) => ref),
  top: (text) => text.match(/^(msg|sem|shm):\S+/gm) ?? [],
  ipcs: (text) =>
    text
      .split('------ ')
      .flatMap((table, kind) => (table.match(/^0x\w+ \d+/gm) ?? []).map((row) => kind + row)),
};

async function ipckit(line) {
  const { status, stdout, stderr } = await start(['ipckit', ...line.split(' ')]).done;
  assert.equal(status, 0, `${line}: ${stderr}`);
  return stdout;
}

async function lookAtEverything() {
  for (const [line, keysOf] of Object.entries(LISTINGS)) {
    const keys = keysOf(await ipckit(line));
    assert.equal(new Set(keys).size, keys.length, `${line} repeated a row`);
  }
  const refs = lines(await ipckit('ls -q'));
  if (refs.length === 0) return;
  const { status, stdout, stderr } = await start(['ipckit', 'stat', '--json', ...refs]).done;
  // Some of them will have gone by now.
  assert.ok([0, 4].includes(status) && Array.isArray(JSON.parse(stdout)), stderr);
}

export async function churn(count, seed) {
  // Small POSIX queues, so that hundreds fit in RLIMIT_MSGQUEUE.
  run(
    'cd /proc/sys/fs/mqueue; echo 1 > msg_default; echo 128 > msgsize_default; echo 1024 > queues_max',
  );
  const workers = Array.from({ length: WORKERS }, (_, index) =>
    start([
      '/usr/bin/python3',
      `${ROOT}bench/soak/churn.py`,
      count / WORKERS,
      seed * WORKERS + index,
    ]),
  );
  let running = true;
  const finished = Promise.all(workers.map(({ done }) => done)).finally(() => (running = false));
  async function repeat(action) {
    let rounds = 0;
    for (; running; rounds++) await action();
    return rounds;
  }
  let removed = 0;
  const clean = async () => {
    const actions = jsonField('action')(await ipckit(CLEAN));
    removed += actions.filter((action) => action === 'removed').length;
  };
  const [cleans, looks] = await Promise.all([repeat(clean), repeat(lookAtEverything)]);
  await clean();

  const reports = (await finished).map(
    ({ status, stdout, stderr }) => (assert.equal(status, 0, stderr), JSON.parse(stdout)),
  );
  const unprovable = reports.flatMap((report) => report.unprovable).sort();
  assert.deepEqual(
    reports.flatMap(({ lost }) => lost),
    [],
    'held objects were removed',
  );
  assert.deepEqual(lines(await ipckit('ls -q')).sort(), unprovable, 'leaks were left');
  assert.equal(
    removed,
    reports.reduce((total, { leaked }) => total + leaked, 0),
  );
  return [
    [
      '`clean` during churn',
      `${cleans} runs among ${count} objects; none that was held removed; all ${removed} provable leaks removed; ${unprovable.length} sets with no recorded PID kept`,
    ],
    [
      'Listings during churn',
      `${looks} rounds of ${Object.keys(LISTINGS).length + 2} commands; no failure, repeated row or invalid JSON`,
    ],
  ];
}
