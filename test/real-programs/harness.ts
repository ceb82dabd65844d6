// What every real program is put through: `clean` after it was killed, and `clean` and `doctor`
// while it runs. Each is asked with and without the record.
import { expect } from 'vitest';
import { needing } from '../support/needs';
import { RECORDER_NEEDS, startRecorder } from '../support/recorder';
import {
  asUser,
  IPCKIT,
  lines,
  ok,
  output,
  PYTHON,
  run,
  sleep,
  start,
  until,
  words,
} from '../support/run';
import { openSite } from './site';

export const CLEAN = 'clean --yes --older-than 0 --all-users';
export const PYTHON_PACKAGES = '/usr/lib/python3/dist-packages';
export const SYSV_IPC = `${PYTHON_PACKAGES}/sysv_ipc-1.0.0.egg-info`;

/** `needing`, for a test that has a recorder, a site and bystanders. */
export const recording =
  (...needs) =>
  (name, body) =>
    needing(
      ...RECORDER_NEEDS,
      'ip',
      'ssh-agent',
      ...needs,
    )(name, async () => {
      await startRecorder();
      await body();
    });

const HIDE_RECORD = [
  'unshare',
  '--mount',
  'sh',
  '-c',
  'mount -t tmpfs none /run/ipckit && exec "$@"',
  '-',
];

/** Two ways to run ipckit, so that one run of a program serves both trials. */
export const withRecord = (line) => run([IPCKIT, ...words(line)]);
export const withoutRecord = (line) => run([...HIDE_RECORD, IPCKIT, ...words(line)]);

export const refs = () => lines(ok('ls -q --include-folders'));

/** What `clean` removed or would remove, in the order of the refs. */
export const removals = (way, flags = '') =>
  JSON.parse(output(way(`${CLEAN} --json ${flags}`)))
    .filter(({ action }) => action !== 'kept')
    .sort((a, b) => a.ref.localeCompare(b.ref));

const refsOf = (rows) => rows.map(({ ref }) => ref);

/** Cleans without the record, after checking that the same objects would go with it. */
export function cleanBothWays(flags = '') {
  const planned = removals(withRecord, `--dry-run ${flags}`);
  const removed = removals(withoutRecord, flags);
  expect.soft(refsOf(planned), 'what would go with the record').toEqual(refsOf(removed));
  return removed;
}

export function expectQuietDoctor(title) {
  for (const way of [withRecord, withoutRecord]) {
    const { status, stdout, stderr } = way('doctor');
    expect.soft(status, `${title}: doctor ${way.name}\n${stdout}${stderr}`).toBe(0);
  }
}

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

function clean({ flags = '' }, needsRecord) {
  const all = `--include-nonempty ${flags}`;
  return needsRecord ? removals(withRecord, all) : cleanBothWays(all);
}

/** Asks for all that was made since the refs `earlier` to be left alone. */
export function expectSpared(trial, earlier) {
  expectQuietDoctor(trial.title);
  const removed = clean(trial, trial.sparedOnlyWithRecord).filter(
    ({ ref }) => !earlier.includes(ref),
  );
  expect.soft(removed, `${trial.title}: removed while it ran`).toEqual([]);
}

/** Asks for it to be removed, unless the process that is called `shield` could be its user. */
export function expectCleared(trial, earlier, shield?) {
  const needsRecord = trial.clearedOnlyWithRecord;
  const way = needsRecord ? withRecord : withoutRecord;
  const objects = () =>
    JSON.parse(output(way(`ls --json -o ref,program,state,reason ${trial.flags ?? ''}`))).filter(
      ({ ref }) => !earlier.includes(ref),
    );
  const left = objects();
  expect(left, `${trial.title}: a killed copy leaves something`).not.toEqual([]);
  if (trial.program) expect.soft(left.map(({ program }) => program)).toContain(trial.program);

  clean(trial, needsRecord);
  const stays = ({ ref, reason }) => trial.stays?.test(ref) ?? reason.includes(`(${shield})`);
  expect.soft(objects(), `${trial.title}: left after it was killed`).toEqual(left.filter(stays));
}

export async function openSiteFor(trial) {
  const site = openSite(trial.env);
  site.write(trial.files ?? {});
  await trial.prepare?.(site);
  return site;
}

async function tryProgram(trial, bystanderAge) {
  const site = await openSiteFor(trial);
  const bystanders = await startBystanders(site, trial.user);
  await sleep(bystanderAge);

  await trial.start(site);
  await site.killAll(bystanders);
  expectCleared(trial, []);
  await trial.recovers?.(site);

  site.sh('rm -f ready go result log *.pid *.socket');
  const earlier = refs();
  await trial.start(site);
  expectSpared(trial, earlier);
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
 * - `shieldedBy`: see `tryBesideBusyHost`
 * - `sparedOnlyWithRecord`, `clearedOnlyWithRecord`: one look at the host cannot decide that half
 */
export function tryPrograms(trials, { bystanderAge = 0 } = {}) {
  for (const trial of trials) {
    const name = `${trial.title}: cleared up once killed, and unharmed while alive`;
    recording(...trial.needs)(name, () => tryProgram(trial, bystanderAge));
  }
}
