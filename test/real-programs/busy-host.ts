// The daemons of an ordinary server. Many have code that makes IPC calls, and could shield a leak.
import { readdirSync } from 'node:fs';
import { expect } from 'vitest';
import { ok, overlayFile, PYTHON, read } from '../support/run';
import { expectCleared, expectSpared, openSiteFor, recording, refs } from './harness';
import { openSite } from './site';

const POSTGRES = '/usr/lib/postgresql';
const APACHE_MODULES = '/usr/lib/apache2/modules';

/** The uid of an ordinary user, who is logged in. */
export const PERSON = 1500;

export const BUSY_HOST_NEEDS = [
  ...['apache2', 'cron', 'curl', 'dbus-daemon', 'munin-node', 'nginx', 'php-fpm8.2', POSTGRES],
  ...['prometheus', 'redis-server', 'rsyslogd', 'tmux'],
];

const FILES = {
  'rsyslog.conf': `module(load="imuxsock" SysSock.Name="@SITE@/syslog.socket")
    *.* @SITE@/syslog`,
  'munin.conf': `host 127.0.0.1
    host_name busy
    user root
    group root
    ignore_file .
    log_file @SITE@/munin.log
    pid_file @SITE@/munin.pid`,
  'agent.py': `import multiprocessing.pool, pathlib, signal
lock = multiprocessing.Lock()
pathlib.Path("agent.ready").touch()
signal.pause()`,
  'nginx.conf': `user www-data;
    pid nginx.pid;
    events {}
    http { access_log off; server { listen 127.0.0.1:81; } }`,
  'httpd.conf': `LoadModule mpm_event_module ${APACHE_MODULES}/mod_mpm_event.so
    LoadModule authz_core_module ${APACHE_MODULES}/mod_authz_core.so
    ServerName localhost
    Listen 127.0.0.1:80
    User www-data
    Group www-data
    DefaultRuntimeDir @SITE@
    PidFile httpd.pid
    ErrorLog log`,
  'fpm.conf': `[global]
    error_log = @SITE@/fpm.log
    [site]
    user = www-data
    group = www-data
    listen = @SITE@/php.socket
    pm = static
    pm.max_children = 2`,
  'prometheus.yml': '',
};

const as = (user) => `setpriv --reuid ${user} --regid $(id -g ${user}) --clear-groups`;
const answers = (port) => `curl -s --noproxy "*" -o /dev/null http://127.0.0.1:${port}/`;

/** Each has a command, and a script that succeeds once it is up. */
const daemons = (postgres) => [
  ['cron -f', 'test -s /run/crond.pid'],
  ['dbus-daemon --system --nofork --nopidfile', 'test -S /run/dbus/system_bus_socket'],
  ['rsyslogd -n -f $PWD/rsyslog.conf -i NONE', 'test -S syslog.socket'],
  ['munin-node --foreground --config $PWD/munin.conf', 'ss -ltn | grep :4949'],
  [`${PYTHON} agent.py`, 'test -e agent.ready'],
  ['nginx -p $PWD -c nginx.conf -e stderr -g "daemon off;"', answers(81)],
  ['apache2 -d $PWD -f httpd.conf -DFOREGROUND', answers(80)],
  ['php-fpm8.2 --nodaemonize --fpm-config $PWD/fpm.conf', 'grep "ready to handle" fpm.log'],
  [`${as('postgres')} ${postgres}/postgres -F -D data -k $PWD`, `${postgres}/pg_isready -h $PWD`],
  [
    'prometheus --config.file prometheus.yml --storage.tsdb.path series --web.listen-address 127.0.0.1:9090',
    answers(9090),
  ],
  [`${as('redis')} redis-server --bind 127.0.0.1 --save ""`, 'redis-cli ping'],
  ...['root', 'person'].map((user) => [
    `${as(user)} tmux -f /dev/null -S tmux-${user} new-session -d "bash --norc"`,
    `test -S tmux-${user}`,
  ]),
];

export async function startBusyHost() {
  const site = openSite();
  const accounts = read('/etc/passwd').replace(
    new RegExp(`^(person:|.*:x:${PERSON}:).*\n`, 'gm'),
    '',
  );
  overlayFile('/etc/passwd', `${accounts}person:x:${PERSON}:100::${site.folder}:/bin/bash\n`);
  // cron must not run the machine's jobs.
  overlayFile('/etc/crontab', '');
  ['/etc/cron.d', '/var/spool/cron', '/var/log', '/var/lib/nginx'].forEach(site.cover);
  site.write(FILES);
  const postgres = `${POSTGRES}/${readdirSync(POSTGRES).at(-1)}/bin`;
  site.sh(`mkdir /run/dbus && ${as('postgres')} ${postgres}/initdb --no-sync -A trust data`);
  for (const [command] of daemons(postgres)) site.launch(command);
  for (const [, isUp] of daemons(postgres)) await site.waitFor(isUp);
  return site;
}

/**
 * Runs each program in turn on one busy host, and kills it. A trial's `shieldedBy` names the daemon
 * that cannot be told from a user of what it leaves.
 */
export function tryBesideBusyHost(what, trials) {
  const needs = [...BUSY_HOST_NEEDS, ...trials.flatMap(({ needs }) => needs)];
  recording(...needs)(`beside a busy host's daemons: ${what}`, async () => {
    await startBusyHost();
    const needed = refs();
    for (const trial of trials) {
      const site = await openSiteFor(trial);
      await trial.start(site);
      expectSpared(trial, needed);
      await site.killAll();
      // Without the record, a daemon that is less than a minute old may be any file's writer.
      expectCleared({ ...trial, clearedOnlyWithRecord: true }, needed, trial.shieldedBy);
      for (const ref of refs()) if (!needed.includes(ref)) ok(['rm', ref]);
      expect(refs()).toEqual(needed);
    }
  });
}
