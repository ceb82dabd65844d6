// Two copies of one program: the live one must neither be harmed nor shield the dead one's objects.
import { chownSync, existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import {
  asUser,
  holder,
  json,
  lines,
  NOBODY,
  ok,
  output,
  read,
  run,
  scratch,
  sleep,
  start,
  until,
} from '../support/run';
import {
  CLEAN,
  cleanBothWays,
  expectQuietDoctor,
  OLD_PERL,
  recording,
  refs,
  withoutRecord,
  withRecord,
  startBystander,
  startBystanders,
} from './harness';
import { openSite } from './site';

const APACHE_MODULES = '/usr/lib/apache2/modules';
const POSTGRES = '/usr/lib/postgresql';

const childrenOf = (pid) => lines(run(['pgrep', '-P', pid]).stdout).map(Number);
const haveEnded = (pids) => until(() => pids.every((pid) => !existsSync(`/proc/${pid}`)));

/** Stopped first, so that no process can react to the death of another and tidy up. */
async function killAll(pids) {
  for (const signal of ['SIGSTOP', 'SIGKILL']) for (const pid of pids) process.kill(pid, signal);
  await haveEnded(pids);
}

async function startApache() {
  const folder = scratch();
  writeFileSync(`${folder}/index.html`, 'served');
  writeFileSync(
    `${folder}/httpd.conf`,
    `LoadModule mpm_prefork_module ${APACHE_MODULES}/mod_mpm_prefork.so
    LoadModule authz_core_module ${APACHE_MODULES}/mod_authz_core.so
    ServerName localhost
    Listen 127.0.0.1:8081
    Listen 127.0.0.1:8082
    Mutex sysvsem
    MaxConnectionsPerChild 1
    User "#${NOBODY}"
    Group "#${NOBODY}"
    DocumentRoot ${folder}
    PidFile ${folder}/pid
    ErrorLog ${folder}/log\n`,
  );
  const { pid } = start(['apache2', '-d', folder, '-f', 'httpd.conf', '-DFOREGROUND']);
  const get = () =>
    run(['curl', '-s', '--noproxy', '*', 'http://127.0.0.1:8081/index.html']).stdout;
  await until(() => existsSync(`${folder}/pid`) && get() === 'served');
  return { pid, get };
}

recording(
  'apache2',
  'curl',
  'perl',
)("Apache: the dead server's sets go, and the live one keeps serving", async () => {
  const site = openSite();
  await startBystander(site, OLD_PERL);
  await startBystanders(site, 'nobody');
  const dead = await startApache();
  const leaked = refs();
  expect(leaked).toContainEqual(expect.stringMatching(/^sem:/));
  process.kill(-dead.pid, 'SIGKILL');
  await until(() => run(['pgrep', '-g', dead.pid]).status === 1);
  await sleep(1300);

  const live = await startApache();
  const needed = refs().filter((ref) => !leaked.includes(ref));
  expect(needed).toHaveLength(leaked.length);
  // Each request ends a worker, so at times the live server has none.
  cleanBothWays();
  expectQuietDoctor('Apache');
  for (let round = 0; round < 12; round++) {
    output((round % 2 ? withRecord : withoutRecord)(CLEAN));
    expect([refs(), live.get()], ok('ls -o ref,reason')).toEqual([needed, 'served']);
  }
});

async function startPostgres(...settings) {
  const bin = `${POSTGRES}/${readdirSync(POSTGRES).at(-1)}/bin`;
  const data = `${scratch()}/data`;
  mkdirSync(data, 0o700);
  chownSync(data, NOBODY, NOBODY);
  output(run(asUser(NOBODY, [`${bin}/initdb`, '--no-sync', '-A', 'trust', '-U', 'test', data])));
  const { pid } = start(
    asUser(NOBODY, [
      `${bin}/postgres`,
      '-D',
      data,
      '-k',
      data,
      '-F',
      '-c',
      'listen_addresses=',
      '-c',
      'autovacuum=off',
      ...settings.flatMap((setting) => ['-c', setting]),
    ]),
  );
  const sql = (input) =>
    run([`${bin}/psql`, '-h', data, '-U', 'test', '-XAtq', '-v', 'ON_ERROR_STOP=1', 'postgres'], {
      input,
    });
  await until(() => sql('select 1').status === 0);
  return { pid, sql };
}

recording('perl', POSTGRES)(
  'PostgreSQL: objects go only when the last process of their server has',
  async () => {
    const site = openSite();
    await startBystander(site, OLD_PERL);
    await startBystanders(site, 'nobody');
    const live = await startPostgres();
    const needed = refs();
    const doomed = await startPostgres();
    const all = refs();
    expect(all.filter((ref) => !needed.includes(ref))).toEqual(
      expect.arrayContaining([
        expect.stringMatching(/^shm:\d/),
        expect.stringMatching(/PostgreSQL/),
      ]),
    );
    cleanBothWays('--include-unknown');
    expect(refs()).toEqual(all);

    const [survivor, ...others] = childrenOf(doomed.pid);
    process.kill(survivor, 'SIGSTOP');
    await killAll([doomed.pid, ...others]);
    expect(json(`${CLEAN} --sysv`)).toContainEqual(
      expect.objectContaining({ action: 'kept', reason: `attached by PID ${survivor} (postgres)` }),
    );

    await killAll([survivor]);
    cleanBothWays();
    expect(refs()).toEqual(needed);
    expect(output(live.sql('select 6 * 7'))).toBe('42');
  },
);

for (const [type, what] of [
  ['posix', 'a file that the server keeps without mapping it'],
  ['sysv', 'a System V segment that the server keeps without attaching it'],
]) {
  recording(POSTGRES)(`PostgreSQL: ${what} stays`, async () => {
    const site = openSite();
    const bystanders = await startBystanders(site, 'nobody');
    const { sql } = await startPostgres(`dynamic_shared_memory_type=${type}`);
    // Statistics for this many tables overflow into a new segment, and then their backend exits.
    output(
      sql(
        "select format('create table t%s (); insert into t%s default values', n, n) from generate_series(1, 6000) n \\gexec",
      ),
    );
    await until(() => json('ls -o reason').some(({ reason }) => /PostgreSQL server/i.test(reason)));
    const before = refs();
    expectQuietDoctor('PostgreSQL');
    cleanBothWays();
    cleanBothWays('--include-unknown');
    expect(refs()).toEqual(before);
    expect(output(sql('select count(*) from pg_stat_user_tables where n_tup_ins = 1'))).toBe(
      '6000',
    );

    await site.killAll(bystanders);
    expect(refs()).toEqual(before);
    cleanBothWays();
    expect(refs()).toEqual([]);
  });
}

recording()(
  "Python multiprocessing: a killed program's memory goes, and its twin's stays",
  async () => {
    const code =
      'from multiprocessing import shared_memory\nm = shared_memory.SharedMemory(create=True, size=4096); out("shm:/" + m.name)';
    const [killed, twin] = [await holder(code), await holder(code)];
    const tracker = await until(() => childrenOf(killed.pid)[0]);
    await until(() => read(`/proc/${tracker}/cmdline`).includes('resource_tracker'));
    await killAll([tracker, killed.pid]);
    expect(refs()).toContain(killed.value);
    cleanBothWays();
    expect(refs()).toEqual([twin.value]);
  },
);
