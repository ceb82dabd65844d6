import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { needing } from '../support/needs';
import { asUser, json, output, python, run, sleep } from '../support/run';
import { CLEAN } from './harness';
import { openSite } from './site';

const [HOSTED, OTHER] = [7001, 7002];

needing(
  'other users',
  'ip',
  'php-fpm8.2',
)("PHP-FPM shields only its pools' users, also while it has no worker", async () => {
  const site = openSite();
  const { folder } = site;
  const pool = `${folder}/pools/hosted.conf`;
  mkdirSync(`${folder}/pools`);
  writeFileSync(
    pool,
    `[hosted]\nuser = ${HOSTED}\ngroup = ${HOSTED}\nlisten = ${folder}/socket\npm = ondemand\npm.max_children = 1\n`,
  );
  writeFileSync(
    `${folder}/fpm.conf`,
    `[global]\nerror_log = ${folder}/log\ninclude = ${folder}/pools/*.conf\n`,
  );
  await sleep(50);
  site.launch(`php-fpm8.2 --nodaemonize --fpm-config ${folder}/fpm.conf`);
  await site.waitFor('grep "ready to handle" log');
  // System V times are whole seconds, and the master must clearly be the older.
  await sleep(1100);
  for (const uid of [HOSTED, OTHER])
    output(run(asUser(uid, python(`semop(semget(${uid * 16}), 0, 1)`))));

  const states = () => json(`${CLEAN} --dry-run`).map(({ state }) => state);
  expect(states()).toEqual(['unknown', 'orphaned']);
  // The master may be running with other pools than the file now has.
  appendFileSync(pool, '; edited\n');
  expect(states()).toEqual(['unknown', 'unknown']);
});
