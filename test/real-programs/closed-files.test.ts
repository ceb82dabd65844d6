// Programs that keep a file in /dev/shm and close it between uses.
import { expect } from 'vitest';
import { tryBesideBusyHost } from './busy-host';
import { tryPrograms } from './harness';
import { launchUntilReady, openGate, PAUSE, withGate } from './jobs';
import { fpmConfig } from './php-fpm';

const as = (user) => `setpriv --reuid ${user} --regid ${user} --clear-groups`;
const VISIT = 'curl -sf --noproxy "*" -b jar -c jar http://127.0.0.1:8080/';
const FPM_VISIT = `HTTP_COOKIE=PHPSESSID=4f1c9a07be SCRIPT_FILENAME=$PWD/index.php REQUEST_METHOD=GET \\
  cgi-fcgi -bind -connect php.socket </dev/null | tail -1`;
const COUNT_VISITS = '<?php session_start(); echo $_SESSION["n"] = ($_SESSION["n"] ?? 0) + 1;';

/** timeout gives it a process group of its own. It seems to have failed, but its file is good. */
const timedRecording = (signal) => ({
  title: `ffmpeg under timeout, ended by SIG${signal}`,
  needs: ['ffmpeg'],
  files: {
    'job.sh': `timeout -s ${signal} 60 ffmpeg -nostdin -v error -re -f lavfi -i sine -flush_packets 1 $CLIPS/clip.wav &
        until test -s $CLIPS/clip.wav; do sleep 0.1; done
        sleep 0.2; kill -ALRM $!; wait
        ${PAUSE}
        ffprobe -v error -show_format $CLIPS/clip.wav >format 2>&1; mv format result`,
  },
  prepare: withGate,
  start: launchUntilReady('env CLIPS=/dev/shm sh job.sh'),
  works: async (site) => expect(await openGate(site)).toContain('format_name=wav'),
});

const TRIALS = [
  {
    title: 'ffmpeg',
    needs: ['ffmpeg'],
    // It writes init.mp4 once, and every viewer needs it.
    async start(site) {
      site.launch(`ffmpeg -nostdin -v error -re -f lavfi -i testsrc=size=32x32:rate=4 -g 2 \\
        -c:v mpeg4 -f hls -hls_time 0.5 -hls_list_size 0 -hls_segment_type fmp4 /dev/shm/camera.m3u8`);
      await site.waitFor('test -s /dev/shm/camera.m3u8');
    },
    works: (site) =>
      expect(
        site.sh('cat /dev/shm/init.mp4 /dev/shm/camera0.m4s | ffprobe -v error -show_streams -'),
      ).toContain('width=32'),
  },
  ...['TERM', 'KILL'].map(timedRecording),
  {
    title: 'Nagios',
    needs: ['nagios4'],
    files: {
      'nagios.cfg': `cfg_file=@SITE@/objects.cfg
        object_cache_file=/dev/shm/objects.cache
        status_file=/dev/shm/status.dat
        temp_file=/dev/shm/nagios.tmp
        status_update_interval=2
        check_result_path=@SITE@
        log_file=@SITE@/nagios.log
        lock_file=@SITE@/nagios.pid
        query_socket=@SITE@/query.socket
        check_external_commands=0
        check_for_updates=0
        retain_state_information=0
        use_syslog=0
        check_workers=1
        nagios_user=nagios
        nagios_group=nagios`,
      'objects.cfg': `define command {
          command_name succeed
          command_line /bin/true
        }
        define host {
          host_name watched
          max_check_attempts 1
        }
        define service {
          host_name watched
          service_description pulse
          check_command succeed
          max_check_attempts 1
        }
        define contact {
          contact_name nobody
          host_notification_commands succeed
          service_notification_commands succeed
        }`,
    },
    // Its web pages read both files, and it writes the cache only as it starts.
    async start(site) {
      site.launch('nagios4 $PWD/nagios.cfg');
      await site.waitFor('test -s /dev/shm/status.dat');
    },
    works(site) {
      expect(site.sh('nagios4stats -c nagios.cfg --mrtg --data NUMSERVICES')).toBe('1');
      expect(site.sh('cat /dev/shm/objects.cache')).toContain('watched');
    },
  },
  {
    title: 'monit',
    needs: ['monit'],
    files: {
      monitrc: `set daemon 1
        set pidfile @SITE@/monit.pid
        set idfile /dev/shm/monit.id
        set statefile /dev/shm/monit.state
        check system trial`,
    },
    prepare: (site) => site.sh('chmod 600 monitrc'),
    async start(site) {
      site.launch('monit -I -c monitrc');
      await site.waitFor('test -e /dev/shm/monit.state && grep -o "New Monit id: .*" log >id');
    },
    // Without the file, it would take a new identity on reloading.
    works: (site) => expect(site.sh('monit -c monitrc --id')).toContain(site.sh('cut -d: -f2 id')),
  },
  {
    title: 'fio',
    needs: ['fio'],
    files: {
      'pause.sh': PAUSE,
      'job.fio': `[global]
        directory=/dev/shm
        filename_format=bench.$filenum
        nrfiles=4
        size=256k
        verify=crc32c
        [write]
        rw=write
        do_verify=0
        [check]
        stonewall
        exec_prerun=sh pause.sh
        rw=read`,
    },
    prepare: withGate,
    start: launchUntilReady('fio --output=report job.fio'),
    async works(site) {
      site.sh('echo >gate');
      expect(await site.waitFor('grep "^check.*err=" report')).toContain('err= 0');
    },
  },
  {
    title: 'GNU parallel',
    needs: ['parallel'],
    files: {
      'job.sh': `parallel --will-cite --keep-order --tmpdir /dev/shm --files echo ::: a b c >list
        ${PAUSE}
        echo $(xargs cat <list) >result`,
    },
    prepare: withGate,
    start: launchUntilReady('bash job.sh'),
    works: async (site) => expect(await openGate(site)).toBe('a b c'),
  },
  {
    title: 'Redis',
    needs: ['redis-server'],
    shieldedBy: 'redis-server',
    files: { 'redis.conf': 'dir /dev/shm\nbind 127.0.0.1\nenable-debug-command yes' },
    async start(site) {
      site.launch(`${as('redis')} redis-server redis.conf`);
      await site.waitFor('redis-cli -e set word saved');
      site.sh('redis-cli -e bgsave');
      await site.waitFor('test -s /dev/shm/dump.rdb');
    },
    works: (site) =>
      expect(site.sh('redis-cli debug reload nosave && redis-cli get word')).toBe('OK\nsaved'),
  },
  {
    title: 'PHP sessions',
    needs: ['php8.2', 'curl'],
    files: {
      'php.ini': 'session.save_path = /dev/shm',
      'index.php': COUNT_VISITS,
    },
    async start(site) {
      site.launch(`${as('www-data')} php8.2 -c php.ini -S 127.0.0.1:8080`);
      await site.waitFor(`rm -f jar; ${VISIT}`);
    },
    works: (site) => expect(site.sh(VISIT)).toBe('2'),
  },
  {
    title: 'PHP-FPM sessions',
    needs: ['php-fpm8.2', 'cgi-fcgi'],
    shieldedBy: 'php-fpm8.2',
    files: {
      'fpm.conf': fpmConfig(
        'pm = ondemand',
        'pm.max_children = 1',
        'php_value[session.save_path] = /dev/shm',
      ),
      'index.php': COUNT_VISITS,
    },
    // After a restart it has no worker yet, and no live process has ever opened the session.
    async start(site) {
      const first = site.launch('php-fpm8.2 --nodaemonize --fpm-config $PWD/fpm.conf');
      await site.waitFor(`${FPM_VISIT} | grep -x 1`);
      first.kill('SIGTERM');
      await first.exited;
      site.launch('php-fpm8.2 --nodaemonize --fpm-config $PWD/fpm.conf');
      await site.waitFor('test $(grep -c "ready to handle" log) = 2');
    },
    works: (site) => expect(site.sh(FPM_VISIT)).toBe('2'),
  },
  {
    title: 'Mosquitto',
    needs: ['mosquitto', 'mosquitto_pub'],
    files: {
      'broker.conf': `listener 1883 127.0.0.1
        allow_anonymous true
        persistence true
        persistence_location /dev/shm/`,
    },
    // It saves its retained messages every half hour, or on this signal.
    async start(site) {
      const { pid } = site.launch('mosquitto -c broker.conf');
      await site.waitFor('mosquitto_pub -h 127.0.0.1 --qos 1 --retain -t door -m shut');
      await site.waitFor(`sleep 2.1; echo ${pid} >broker.pid; kill -USR1 ${pid}`);
      await site.waitFor('test -s /dev/shm/mosquitto.db');
    },
    async works(site) {
      site.sh('kill -KILL $(cat broker.pid)');
      site.launch('mosquitto -c broker.conf');
      expect(await site.waitFor('mosquitto_sub -h 127.0.0.1 -t door -C 1 -W 5')).toBe('shut');
    },
  },
  {
    title: 'dnsmasq',
    needs: ['dnsmasq'],
    files: {
      'dns.conf': `no-resolv
        no-hosts
        listen-address=127.0.0.1
        bind-interfaces
        log-facility=-
        addn-hosts=/dev/shm/blocked.hosts`,
    },
    // Root writes the list. The server runs as another user, and reads it again on SIGHUP.
    async start(site) {
      site.sh('echo 0.0.0.0 ads.example >/dev/shm/blocked.hosts');
      site.launch('dnsmasq --keep-in-foreground --pid-file=$PWD/dns.pid -C $PWD/dns.conf');
      await site.waitFor('grep blocked.hosts log');
    },
    async works(site) {
      site.sh('kill -HUP $(cat dns.pid)');
      expect(await site.waitFor('grep blocked.hosts log | sed -n 2p | grep .')).toContain('1 name');
    },
  },
  {
    title: 'RRDtool',
    needs: ['rrdtool'],
    files: {
      'job.sh': `sleep 2.1
        rrdtool create /dev/shm/heat.rrd --start 1000000000 --step 60 DS:heat:GAUGE:120:U:U RRA:LAST:0:1:10
        rrdtool update /dev/shm/heat.rrd 1000000060:20
        ${PAUSE}
        rrdtool update /dev/shm/heat.rrd 1000000120:21
        rrdtool last /dev/shm/heat.rrd >result 2>&1`,
    },
    prepare: withGate,
    start: launchUntilReady('sh job.sh'),
    works: async (site) => expect(await openGate(site)).toBe('1000000120'),
  },
  {
    title: 'collectd',
    needs: ['collectd'],
    flags: '--include-folders',
    files: {
      'collectd.conf': `Hostname "trial"
        BaseDir "@SITE@"
        Interval 0.5
        LoadPlugin load
        LoadPlugin csv
        <Plugin csv>
          DataDir "/dev/shm/collectd"
        </Plugin>`,
    },
    async start(site) {
      site.launch('collectd -f -C collectd.conf');
      await site.waitFor('cat /dev/shm/collectd/trial/load/* | sed -n 2p | grep . >first');
    },
    works: (site) =>
      expect(site.sh('cat /dev/shm/collectd/trial/load/*')).toContain(site.sh('cat first')),
  },
  {
    title: 'rsyslog',
    needs: ['rsyslogd'],
    shieldedBy: 'rsyslogd',
    files: {
      'rsyslog.conf': `global(workDirectory="/dev/shm")
        module(load="imfile")
        input(type="imfile" file="@SITE@/app.log" tag="app" persistStateInterval="1")
        template(name="bare" type="string" string="%msg%\\n")
        if $syslogtag == "app" then action(type="omfile" file="@SITE@/result" template="bare")`,
    },
    // The file says how much of app.log it has passed on. Without it, a restart repeats every line.
    async start(site) {
      site.sh('echo first >app.log');
      site.launch('rsyslogd -n -f $PWD/rsyslog.conf -i $PWD/rsyslog.pid');
      await site.waitFor('grep first result && grep curr_offs /dev/shm/imfile-state*');
    },
    async works(site) {
      site.sh('kill -KILL $(cat rsyslog.pid); rm rsyslog.pid; echo second >>app.log');
      site.launch('rsyslogd -n -f $PWD/rsyslog.conf -i $PWD/rsyslog.pid');
      expect(await site.waitFor('grep -q second result && cat result')).toBe('first\nsecond');
    },
  },
  {
    title: 'ccache',
    sparedOnlyWithRecord: true,
    needs: ['ccache', 'gcc', 'make'],
    flags: '--include-folders',
    files: {
      'ccache.conf': 'cache_dir = /dev/shm/ccache',
      'unit.c': 'int unit;',
      Makefile: `all: ; ccache gcc -c unit.c; ${PAUSE}; ccache gcc -c unit.c; ccache --print-stats >stats; mv stats result`,
    },
    env: { CCACHE_CONFIGPATH: 'ccache.conf' },
    prepare: withGate,
    start: launchUntilReady('make'),
    works: async (site) => expect(await openGate(site)).toMatch(/^direct_cache_hit\t1$/m),
  },
];

// A file that is written within two seconds of a process's start is taken for that one's.
tryPrograms(TRIALS, { bystanderAge: 2100 });
tryBesideBusyHost('closed files', TRIALS);
