// The recipes of docs/unattended.md and docs/scripting.md, pasted as they stand.
import { existsSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { needing } from '../support/needs';
import { inCgroup, RECORDER_NEEDS, startRecorder, withCgroup } from '../support/recorder';
import {
  asUser,
  IPCKIT,
  json,
  lines,
  mount,
  ok,
  output,
  peer,
  python,
  read,
  ready,
  ROOT,
  run,
  scratch,
  sleep,
  start,
  until,
} from '../support/run';

const remaining = () => lines(ok('ls -q'));
const installed = (text) => text.replaceAll('/usr/bin/ipckit', IPCKIT);

/** The first block of code in that language under the heading. */
function recipe(page, heading, language) {
  const [, section] = read(`${ROOT}/docs/${page}.md`).split(`# ${heading}\n`);
  return new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\`$`, 'm').exec(section)[1];
}

/** The arguments of `run` or `start` for a script, with stand-ins for some programs. */
function pasted(script, standIns = {}, env = {}) {
  const cwd = scratch();
  for (const [name, body] of Object.entries({ logger: 'cat', ...standIns }))
    writeFileSync(`${cwd}/${name}`, `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  writeFileSync(`${cwd}/script`, `PATH=$PWD:$PATH\n${script}`);
  return [['sh', 'script'], { cwd, env }];
}

test.each([
  ['the timer', read(`${ROOT}/deploy/ipckit-clean.service`), /^ExecStart=(.+)/m],
  ['its override', recipe('unattended', 'A systemd timer', 'ini'), /^ExecStart=(.+)/m],
  ['the cron job', recipe('unattended', 'A cron job', 'crontab'), /^(?:\S+ ){5}root (.+)/],
])('%s spares fresh leaks, and takes them once they are old enough', (_, text, pattern) => {
  const command = installed(pattern.exec(text)[1]);
  peer('leak_all()');
  expect(output(run(...pasted(command)))).toContain('idle for only');
  expect(remaining()).toHaveLength(6);
  output(run(...pasted(command.replace(/ \d+d\b/, ' 0'))));
  expect(remaining()).toEqual([]);
});

needing('systemd-analyze')('systemd accepts the timer and its service', () => {
  mount('tmpfs', '/run');
  const folder = scratch();
  const units = ['ipckit-clean.service', 'ipckit-clean.timer'];
  for (const unit of units)
    writeFileSync(`${folder}/${unit}`, installed(read(`${ROOT}/deploy/${unit}`)));
  const verify = ['systemd-analyze', 'verify', '--man=no', ...units.map((unit) => `./${unit}`)];
  expect(run(verify, { cwd: folder })).toEqual({ status: 0, stdout: '', stderr: '' });
});

test("the pod starts without its server's leaks, and with an init container's files", () => {
  peer('leak_all("/server-1"); shmget(0x5150)');
  writeFileSync('/dev/shm/model.bin', 'staged');
  const [command] = /ipckit clean .*/.exec(recipe('unattended', 'A Kubernetes pod', 'yaml'));
  const server = 'echo "left: $(ipckit ls -q)."';
  expect(output(run(...pasted(command, { server })))).toMatch(/left: shm:\/model.bin\.$/);
});

function epilog(squeue, job = '12', uid = '7001') {
  const env = { SLURM_JOB_UID: uid, SLURM_JOB_ID: job, SLURMD_NODENAME: 'node1' };
  output(run(...pasted(recipe('unattended', 'A Slurm epilog', 'sh'), { squeue }, env)));
  return remaining();
}

needing('other users')("without a record, the epilog waits for the user's last job", () => {
  mount('tmpfs', '/run');
  output(run(asUser(7001, python('shmget()'))));
  peer('shmget()');
  const suspended = 'case "$*" in *-t*suspended*) echo 11;; esac';
  for (const squeue of ['echo 12; echo 13', suspended, 'exit 1'])
    expect(epilog(squeue)).toEqual(['shm:0', 'shm:1']);
  expect(epilog('', '12', '0')).toEqual(['shm:0', 'shm:1']);
  expect(epilog('echo 12')).toEqual(['shm:1']);
});

needing(...RECORDER_NEEDS)("with the record, the epilog takes one job's leaks", () =>
  withCgroup(async (cgroup) => {
    const job = (id, ...args) =>
      inCgroup(`${cgroup}/slurm/job_${id}`, asUser(7001, ['sh', ...args]));
    await startRecorder();
    const leak = 'cd /dev/shm; echo x >leak; echo x >shared; ipcmk -M 4096';
    output(await start(job(12, '-c', leak)).done);
    output(await start(job(13, '-c', 'echo x >/dev/shm/of-another-job')).done);
    // Its command line must not name the files, as that alone would keep them.
    const file = `${scratch()}/job`;
    writeFileSync(file, 'echo x >/dev/shm/staged; cat /dev/shm/shared; kill -STOP $$');
    // A process that starts in the same moment as a file is written could be its writer.
    await sleep(60);
    await ready(job(11, file));
    expect(epilog('exit 1')).toEqual(['shm:/of-another-job', 'shm:/shared', 'shm:/staged']);
  }),
);

test.each([
  ['stays, as its ref is exported', 'export QUEUE', ['msg:0']],
  ['would go otherwise', '', []],
])('the work queue, while all its workers are busy, %s', async (_, line, expected) => {
  const script = recipe('scripting', 'A work queue', 'sh').replace('export QUEUE', line);
  const [command, options] = pasted(script, { expr: ': >busy$1; exec sleep 600' });
  start(command, options);
  await until(() => ['busy2', 'busy3'].every((file) => existsSync(`${options.cwd}/${file}`)));
  // The sender may still be on its way out.
  await until(() => !existsSync(`/proc/${json('stat msg:0')[0].sendPid}`));
  ok('clean --yes --older-than 0 --include-nonempty --include-unknown');
  expect(remaining()).toEqual(expected);
});
