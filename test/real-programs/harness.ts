// What every real program is put through: `clean` after it was killed, and `clean` while it runs.
import { expect } from 'vitest';
import { needing } from '../support/needs';
import { asUser, json, lines, ok, PYTHON, start, until } from '../support/run';
import { openSite } from './site';

export const CLEAN = 'clean --yes --older-than 0 --all-users';
export const PYTHON_PACKAGES = '/usr/lib/python3/dist-packages';
export const SYSV_IPC = `${PYTHON_PACKAGES}/sysv_ipc-1.0.0.egg-info`;

export const refs = () => lines(ok('ls -q --include-folders'));
const objects = ({ flags = '' }) => json(`ls -o ref,program,state,reason ${flags}`);
const clean = ({ flags = '' }) => `${CLEAN} --include-nonempty ${flags}`;

/** Each prints a line once it is up. */
const BYSTANDERS = [
  ['bash', '--norc', '-c', 'echo; read'],
  [process.execPath, '-e', 'console.log(); process.stdin.resume()'],
  [PYTHON, '-c', 'print(); input()'],
  ['ssh-agent', '-D'],
];
export const OLD_PERL = ['perl', '-e', '$| = 1; print "\\n"; <STDIN>'];

export async function startBystander(site, command) {
  const job = start(command, { env: { TMPDIR: site.folder } });
  await until(() => job.stdout || job.stderr);
  expect(job.stderr).toBe('');
}

/** The older processes that any host has, for root and for `user`. They must shield no leak. */
export async function startBystanders(site, user) {
  const uids = user ? [0, site.sh(`id -u ${user}`)] : [0];
  const commands = uids.flatMap((uid) => BYSTANDERS.map((command) => asUser(uid, command)));
  await Promise.all(commands.map((command) => startBystander(site, command)));
  return site.processes();
}

async function tryKilled(site, trial, bystanders) {
  await trial.start(site);
  await site.killAll(bystanders);
  const left = objects(trial);
  expect(left, 'a killed copy leaves something').not.toEqual([]);
  if (trial.program) expect.soft(left.map(({ program }) => program)).toContain(trial.program);

  ok(clean(trial));
  const stays = ({ ref }) => trial.stays?.test(ref);
  expect.soft(objects(trial), 'left after it was killed').toEqual(left.filter(stays));
  await trial.recovers?.(site);
}

async function tryAlive(site, trial) {
  const earlier = refs();
  await trial.start(site);
  const removed = json(clean(trial)).filter(
    ({ action, ref }) => action !== 'kept' && !earlier.includes(ref),
  );
  expect.soft(removed, 'removed while it ran').toEqual([]);
  await trial.works(site);
}

/**
 * Makes a test of each trial, which has:
 * - `title`, as in docs/programs.md, and `needs`, as for `needing`
 * - `start(site)`, which returns when the program is at its most exposed
 * - `works(site)`, which asserts that it can still do its job
 * and may have:
 * - `program`: the catalogue's name for what it leaves
 * - `user`: whom it runs as, besides root
 * - `env`, `files` and `prepare(site)`: its variables, its files, and what is done only once
 * - `flags`: more options for `clean`
 * - `stays`: the refs that `clean` must keep even after it was killed
 * - `recovers(site)`, which asserts that nothing was lost after it was killed
 */
export function tryPrograms(trials) {
  for (const trial of trials) {
    needing(
      'other users',
      'ip',
      'ssh-agent',
      ...trial.needs,
    )(`${trial.title}: cleared up once killed, and unharmed while alive`, async () => {
      const site = openSite(trial.env);
      site.write(trial.files ?? {});
      await trial.prepare?.(site);
      const bystanders = await startBystanders(site, trial.user);
      await tryKilled(site, trial, bystanders);
      site.sh('rm -f ready go result log *.pid *.socket');
      await tryAlive(site, trial);
    });
  }
}
