// The examples in the README and in docs/ are run as they stand.
import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { needing } from './support/needs';
import {
  blocked,
  holder,
  lines,
  mount,
  output,
  peer,
  read,
  ROOT,
  run,
  scratch,
  sysctl,
} from './support/run';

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

/** By the start of its heading: how to stage the problem, and what its commands must show. */
const PROBLEMS = {
  '`semget`': [
    () => (
      sysctl('kernel.sem', '250 32000 32 4'),
      peer('for _ in range(4): semop(semget(), 0, 1)')
    ),
    /semmni.*100%[^]*sysctl -w[^]*sem:3 .*orphaned[^]*idle for only/,
  ],
  '/dev/shm is full': [
    () =>
      holder(
        'os.mkdir("/dev/shm/" + "qb"); f = shm_open("/x", 0); os.write(f, bytes(1 << 20)); os.unlink("/dev/shm/x"); out()',
      ),
    /unlinked +\/dev\/shm\/x +1M[^]*unlinked:\/x[^]*shm:\/qb\/ .*orphaned/,
  ],
  '"Bus error"': [
    () => (mount('tmpfs', '/dev/shm', 'size=64M'), peer('shm_open("/big", 1 << 30)')),
    /shm-overcommitted.*SIGBUS[^]*shm:\/big +1G +0B/,
  ],
  '`mq_open`': [() => peer('mq_open("/q")'), /RLIMIT_MSGQUEUE +82880[^]*msg:\/q +root +10 +8K/],
  'A process is stuck in `semop`': [
    async () => (
      peer('semop(semop(semget(), 0, 1), 0, -1)'),
      blocked(await holder('out(); semop(0, 0, -1)'))
    ),
    /dead-holder[^]*sem:0 .*waiting[^]*Evidence/,
  ],
  'A process is stuck in `msgrcv`': [
    async () =>
      blocked(
        await holder(
          'send(send(msgget(), bytes(8192)), bytes(8192)); out(); libc.msgrcv(0, None, 0, 7777, 0)',
        ),
      ),
    /queue-mismatch[^]*"type":7777[^]*"type":1,"bytes":8192/,
  ],
  'Shared memory vanishes': [
    () => (
      mount('tmpfs', '/run'),
      mkdirSync('/run/systemd/system', { recursive: true }),
      peer('give("shm", shmget(), 54321)')
    ),
    /remove-ipc[^]*loginctl enable-linger 54321/,
  ],
  'Is the database': [() => holder('attach(shmget()); out()'), /PAGESIZE\nshm:0 .* \d+K\n/],
};

for (const section of read(`${ROOT}/docs/troubleshooting.md`).split(/^## /m).slice(1)) {
  needing('other users')(`troubleshooting: ${section.split('\n')[0]}`, async () => {
    const [, [stage, expected]] = Object.entries(PROBLEMS).find(([start]) =>
      section.startsWith(start),
    );
    await stage();
    const { stdout, stderr } = sh(/^```sh\n([^]*?)^```$/m.exec(section)[1]);
    expect([stdout, stderr]).toEqual([
      expect.stringMatching(expected),
      expect.not.stringMatching(/cannot|unknown|no column/),
    ]);
  });
}
