// The examples in the README and in docs/ are run as they stand.
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { needing } from './support/needs';
import { lines, output, read, ROOT, run, scratch } from './support/run';

function blocks(page, language) {
  const pattern = new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\`$`, 'gm');
  return Array.from(read(`${ROOT}/docs/${page}.md`).matchAll(pattern), ([, code]) => code);
}

const sh = (script, options, ...args) =>
  run(['sh', '-c', script, 'sh', ...args], { cwd: scratch(), ...options });

test("the README's tour prints what it shows", () => {
  const readme = read(`${ROOT}/README.md`);
  const [start] = /^PATH=.* scripts\/isolate .*$/m.exec(readme);
  const tour = lines(/^```console\n([^]*?)^```$/m.exec(readme)[1]);
  const isCommand = (line) => line.startsWith('$ ');
  const input = tour.filter(isCommand).map((line) => `${line.slice(2)}\n`);
  const env = { PATH: `${dirname(process.execPath)}:/usr/bin:/bin` };
  const shown = sh(`${start} 2>&1`, { cwd: ROOT, input: input.join(''), env }).stdout;
  const withoutPids = (line) => line.replace(/(?<=PID |64M) *\d+/, '');
  expect(lines(shown).map(withoutPids)).toEqual(
    tour.filter((line) => !isCommand(line)).map(withoutPids),
  );
});

const EXAMPLES = read(`${ROOT}/docs/scripting.md`).matchAll(/^```(sh|bash)\n([^]*?)^```$/gm);

test.each(Array.from(EXAMPLES, ([, shell, script], index) => [index + 1, shell, script]))(
  'scripting example %i prints what it says',
  (number, shell, script) => {
    expect(
      run([shell, ...(shell === 'bash' ? ['--norc'] : []), '-c', script], { cwd: scratch() }),
    ).toEqual({
      status: 0,
      stdout: blocks('scripting', 'text')[number - 1],
      stderr: '',
    });
  },
);

needing('promtool')("promtool accepts the collector's file, which has what the alerts read", () => {
  const folder = scratch();
  output(sh(blocks('monitoring', 'sh')[0], {}, folder));
  const input = read(`${folder}/ipckit.prom`);
  output(run(['promtool', 'check', 'metrics'], { input }));
  const rules = `${ROOT}/deploy/ipckit-alerts.yml`;
  expect(output(run(['promtool', 'check', 'rules', rules]))).toContain('5 rules found');
  for (const metric of read(rules).match(/ipckit_\w+/g))
    expect(input).toContain(`# TYPE ${metric} `);
  expect(input).toContain('\nipckit_limit_usage_ratio{');
});
