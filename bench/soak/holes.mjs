// `clean` in a loop, while the recorder is killed, stopped and flooded at random.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { ROOT, run } from '../harness.mjs';
import { start } from './jobs.mjs';

const CLEAN = ['ipckit', 'clean', '--yes', '--older-than', 0, '--json'];
/** More events than the kernel's buffer holds. */
const FLOOD = ['perl', '-e', 'msgctl(msgget(0, 0600), 0, 0) for 1 .. 150_000'];

async function startRecorder() {
  const recorder = start(['ipckit', 'record']);
  const said = await Promise.race([once(recorder.child.stderr, 'data'), recorder.done]);
  assert.match(String(said.stderr ?? said), /listening/);
  return recorder;
}

export async function holes(rounds, seed) {
  const title = '`clean` with a failing recorder';
  if (!/^ *0 +0 +4294967295$/.test(run('cat /proc/self/uid_map')))
    return [[title, 'skipped, as a recorder needs real root']];
  run('mount -t tmpfs -o mode=755 tmpfs /run');
  let recorder = await startRecorder();
  let state = seed;
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const MISHAPS = {
    async killed() {
      recorder.child.kill('SIGKILL');
      await recorder.done;
      await sleep(random() * 500);
      recorder = await startRecorder();
    },
    flooded: () => start(FLOOD).done,
    async 'flooded while stopped'() {
      recorder.child.kill('SIGSTOP');
      await start(FLOOD).done;
      await sleep(random() * 500);
      recorder.child.kill('SIGCONT');
    },
  };

  let running = true;
  const user = start(['perl', `${ROOT}bench/soak/holes.pl`, seed]);
  async function disturb() {
    for (let round = 0; round < rounds; round++) {
      for (const mishap of Object.values(MISHAPS)) {
        await sleep(500 + random() * 2000);
        await mishap();
      }
    }
    user.child.kill();
  }
  let [runs, proven] = [0, 0];
  async function clean() {
    for (; running; runs++) {
      const { status, stdout, stderr } = await start(CLEAN).done;
      assert.equal(status, 0, stderr);
      const isProven = ({ action, rule }) => action === 'removed' && rule === 'maker-gone';
      proven += JSON.parse(stdout).filter(isProven).length;
    }
  }
  const [{ status, stdout, stderr }] = await Promise.all([
    user.done.finally(() => (running = false)),
    disturb(),
    clean(),
  ]);
  recorder.child.kill();
  await recorder.done;
  run('umount /run');

  assert.equal(status, 0, stderr);
  assert.match(stdout, /^\d+\n$/, 'live objects were removed');
  assert.ok(proven > 0, 'the record was never believed');
  return [
    [
      title,
      `${Object.keys(MISHAPS).join(', ')}, ${rounds} times each; in ${runs} runs none of ${Number(stdout)} live objects removed, and ${proven} leaks removed on its word`,
    ],
  ];
}
