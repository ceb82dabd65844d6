// The examples in docs/ are run as they stand.
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needing } from './support/needs';
import { asUser, lines, ok, output, peer, python, read, ROOT, run, scratch } from './support/run';

function blocks(page, language) {
  const pattern = new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\`$`, 'gm');
  return Array.from(read(`${ROOT}/docs/${page}.md`).matchAll(pattern), ([, code]) => code);
}

const sh = (script, options, ...args) =>
  run(['sh', '-c', script, 'sh', ...args], { cwd: scratch(), ...options });

/** A folder with a shell script of each name. */
function programs(scripts) {
  const folder = scratch();
  for (const [name, body] of Object.entries(scripts))
    writeFileSync(`${folder}/${name}`, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return folder;
}

test.each(blocks('scripting', 'sh').map((script, index) => [index + 1, script]))(
  'scripting example %i prints what it says',
  (number, script) => {
    expect(sh(script)).toEqual({
      status: 0,
      stdout: blocks('scripting', 'text')[number - 1],
      stderr: '',
    });
  },
);

test('the timer spares fresh objects, and the pod starts clean', () => {
  peer('leak_all()');
  ok(/^ExecStart=\S+ (.*)/m.exec(blocks('cleanup', 'ini')[0])[1]);
  expect(lines(ok('ls -q'))).toHaveLength(6);
  const [command] = /ipckit clean .*/.exec(blocks('cleanup', 'yaml').at(-1));
  expect(
    output(sh(command, { cwd: programs({ server: 'echo "left: $(ipckit ls -q)."' }) })),
  ).toMatch(/left: \.$/);
});

needing('other users')("the Slurm epilog cleans only after the user's last job", () => {
  output(run(asUser(7001, python('shmget()'))));
  peer('shmget()');
  const env = { SLURM_JOB_UID: '7001', SLURM_JOB_ID: '12', SLURMD_NODENAME: 'node1' };
  const epilog = (squeue) => {
    output(
      sh(`PATH=$PWD:$PATH\n${blocks('cleanup', 'sh').at(-1)}`, { cwd: programs({ squeue }), env }),
    );
    return lines(ok('ls -q'));
  };
  expect([epilog('echo 12; echo 13'), epilog('exit 1'), epilog('echo 12')]).toEqual([
    ['shm:0', 'shm:1'],
    ['shm:0', 'shm:1'],
    ['shm:1'],
  ]);
});

needing('promtool')("promtool accepts the collector's file and the alert rule", () => {
  const folder = scratch();
  output(sh(blocks('monitoring', 'sh')[0], {}, folder));
  const input = read(`${folder}/ipckit.prom`);
  output(run(['promtool', 'check', 'metrics'], { input }));
  const [rule] = blocks('monitoring', 'yaml');
  writeFileSync(`${folder}/rule.yml`, rule);
  expect(output(run(['promtool', 'check', 'rules', `${folder}/rule.yml`]))).toContain(
    '1 rules found',
  );
  expect(input).toContain(`\n${/expr: (\w+)/.exec(rule)[1]}{`);
});
