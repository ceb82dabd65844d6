// The scripts that the docs give are healthy, so doctor must not warn of them at any step.
import { expect, test } from 'vitest';
import { lines, read, ROOT, scratch, start } from '../support/run';
import { outline } from './support';

const guide = read(`${ROOT}/docs/scripting.md`).matchAll(/^```(?:ba)?sh\n([^]*?)^```$/gm);
const tour = lines(/^```console\n([^]*?)^```$/m.exec(read(`${ROOT}/README.md`))[1]);
const EXAMPLES = [
  ...Array.from(guide, ([, script], at) => [`scripting example ${at + 1}`, script]),
  ["the README's tour", tour.flatMap((line) => /^\$ (.*)/.exec(line)?.[1] ?? []).join('\n')],
];

/** Before each use of ipckit or of its answer, in any subshell, it waits on descriptor 3 until doctor has looked. */
const STEP_BY_STEP = `set -T
trap 'case $BASH_COMMAND in *ipc*|read*) echo >&3; read -r _ <&3; esac' DEBUG`;

test.each(EXAMPLES)('%s raises no alarm', async (_, script) => {
  const job = start(['bash', '--norc', '-c', `${STEP_BY_STEP}\n${script}`], {
    cwd: scratch(),
    stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
  });
  const steps = job.child.stdio[3].on('error', () => undefined);
  const seen = [];
  let looking = Promise.resolve();
  steps.on('data', (waiting) => {
    looking = looking.then(async () => {
      seen.push(await outline());
      steps.write(waiting);
    });
  });
  expect(await job.exited, job.stderr).toBe(0);
  await looking;
  expect(seen.length).toBeGreaterThan(1);
  expect([...seen.flat(), ...(await outline())].filter((each) => !/^note/.test(each))).toEqual([]);
});
