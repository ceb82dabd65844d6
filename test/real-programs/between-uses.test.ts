// Programs whose System V objects nobody holds between one use and the next.
import { expect } from 'vitest';
import { PYTHON } from '../support/run';
import { PERSON, tryBesideBusyHost } from './busy-host';
import { tryPrograms } from './harness';
import { launchUntilReady, openGate, PAUSE, withGate } from './jobs';
import { fpmConfig } from './php-fpm';

/** Each connection starts a server of its own, which finds the banned hosts in a segment. */
const proftpd = (title, needs, listener) => ({
  title,
  needs: ['proftpd', ...needs],
  sparedOnlyWithRecord: true,
  shieldedBy: 'munin-node',
  files: {
    'inetd.conf':
      '127.0.0.1:2121 stream tcp nowait root /usr/sbin/proftpd proftpd -c @SITE@/ftp.conf',
    'ftp.conf': `ServerType inetd
      DefaultAddress 127.0.0.1
      Port 2121
      UseIPv6 off
      UseReverseDNS off
      User nobody
      Group nogroup
      WtmpLog off
      DelayEngine off
      AuthOrder mod_auth_unix.c
      ScoreboardFile /run/scoreboard
      ModulePath /usr/lib/proftpd
      LoadModule mod_ban.c
      ControlsEngine off
      MaxLoginAttempts 1
      BanEngine on
      BanTable /run/bans
      BanOnEvent MaxLoginAttempts 1/01:00:00 01:00:00`,
    'log-in.py': `import ftplib
try: ftp = ftplib.FTP(); ftp.connect("127.0.0.1", 2121)
except (EOFError, ConnectionResetError, ftplib.Error): print("banned"); exit()
try: ftp.login("stranger", "wrong")
except (EOFError, ftplib.Error): print("refused")`,
  },
  async start(site) {
    site.sh('rm -f /run/bans');
    site.launch(listener);
    expect(await site.waitFor(`${PYTHON} log-in.py`)).toBe('refused');
    await site.waitFor('! pgrep -x --ns $$ --nslist net proftpd');
  },
  works: (site) => expect(site.sh(`${PYTHON} log-in.py`)).toBe('banned'),
});

const TRIALS = [
  proftpd(
    'ProFTPD under socat',
    ['socat'],
    'socat TCP-LISTEN:2121,bind=127.0.0.1,reuseaddr,fork "EXEC:proftpd -c $PWD/ftp.conf,nofork"',
  ),
  // inetd gives each server a session and a process group of its own.
  proftpd('ProFTPD under inetd', ['inetd'], 'inetd -i $PWD/inetd.conf'),
  {
    title: 'bonnie++',
    needs: ['bonnie++'],
    sparedOnlyWithRecord: true,
    shieldedBy: 'munin-node',
    files: {
      // The first command makes the barrier at which the two runs will meet.
      'job.sh': `bonnie++ -u root -p 2
        ${PAUSE}
        for run in 1 2; do bonnie++ -u root -d . -s 0 -n 1 -y s -q >run$run & done
        wait
        cat run1 run2 | wc -l >result`,
    },
    prepare: withGate,
    start: launchUntilReady('bash job.sh'),
    works: async (site) => expect(await openGate(site)).toBe('2'),
  },
  {
    title: 'stress-ng',
    needs: ['stress-ng'],
    // It makes a thousand queues that it never uses, so the kernel has no PID for them.
    clearedOnlyWithRecord: true,
    async start(site) {
      const { pid } = site.launch(`stress-ng --msg 1 --mq 1 --sem-sysv 1 --shm 1 \\
        --shm-bytes 1m --shm-sysv 1 --shm-sysv-bytes 1m --verify --timeout 5m`);
      await site.waitFor(`echo ${pid} >stress.pid; test $(wc -l </proc/sysvipc/msg) -gt 1000`);
    },
    async works(site) {
      site.sh('kill -ALRM -$(cat stress.pid)');
      expect(await site.waitFor('grep "run completed" log')).toMatch(/ successful run/);
      expect(site.log()).not.toContain('fail:');
    },
  },
  {
    title: 'Berkeley DB',
    needs: ['db5.3_stat', '/usr/lib/x86_64-linux-gnu/perl5/5.36/BerkeleyDB.pm'],
    sparedOnlyWithRecord: true,
    shieldedBy: 'munin-node',
    files: {
      // The environment's cache is in segments, which each program attaches in its turn.
      'create.pl': `use BerkeleyDB;
        BerkeleyDB::Env->new(-Home => '.', -SharedMemKey => 7100,
          -Flags => DB_CREATE | DB_INIT_MPOOL | DB_SYSTEM_MEM) or die $BerkeleyDB::Error`,
      'job.sh': `rm -f __db.*; perl create.pl
        ${PAUSE}
        db5.3_stat -e >stats 2>&1; mv stats result`,
    },
    prepare: withGate,
    start: launchUntilReady('sh job.sh'),
    works: async (site) => expect(await openGate(site)).toContain('Environment version'),
  },
  {
    title: 'PHP-FPM cache',
    needs: ['php-fpm8.2', 'php8.2', 'cgi-fcgi'],
    sparedOnlyWithRecord: true,
    shieldedBy: 'php-fpm8.2',
    files: {
      'fpm.conf': fpmConfig('pm = static', 'pm.max_children = 1'),
      'fill.php': `<?php shmop_write(shmop_open(0xcac4e, 'c', 0644, 4), 'warm', 0);`,
      'read.php': `<?php echo shmop_read(shmop_open(0xcac4e, 'a', 0, 0), 0, 4);`,
    },
    // Another user's script fills the cache and ends, and no request has come since.
    async start(site) {
      site.launch('php-fpm8.2 --nodaemonize --fpm-config $PWD/fpm.conf');
      await site.waitFor('grep "ready to handle" log');
      site.sh(`sleep 1.1; setpriv --reuid ${PERSON} --regid 100 --clear-groups php8.2 fill.php`);
    },
    works: (site) =>
      expect(
        site.sh(`SCRIPT_FILENAME=$PWD/read.php REQUEST_METHOD=GET \\
          cgi-fcgi -bind -connect php.socket </dev/null | tail -1`),
      ).toBe('warm'),
  },
];

tryPrograms(TRIALS);
tryBesideBusyHost('objects that nobody holds', TRIALS);
