// System services, each with a client that proves that it still answers.
import { expect } from 'vitest';
import { PYTHON } from '../support/run';
import { SYSV_IPC, tryPrograms } from './harness';

const zabbixItem = (key) => `${PYTHON} ask.py '${key}'`;

const GTM = '/usr/lib/x86_64-linux-gnu/fis-gtm/V7.0-005_x86_64';
const mumps = (code) => `${GTM}/mumps -run %XCMD '${code}'`;

tryPrograms([
  {
    title: 'GT.M',
    program: 'gtm',
    needs: [`${GTM}/mumps`],
    env: { gtm_dist: GTM, gtmgbldir: 'db.gld', gtmroutines: `. ${GTM}/libgtmutil.so` },
    stays: /^(sem|shm):/,
    // With an hour between flushes, a committed update is only in the segment.
    prepare: (site) =>
      site.sh(`echo exit | ${GTM}/mumps -run GDE && ${GTM}/mupip create &&
        ${GTM}/mupip set -flush_time=1:0:0:0 -region DEFAULT`),
    async start(site) {
      site.launch(mumps('tstart  set ^runs=$get(^runs)+1 tcommit  zsystem "touch ready" hang 999'));
      await site.waitFor('test -e ready');
    },
    recovers(site) {
      site.sh(`${GTM}/mupip rundown -region DEFAULT`);
      expect(site.sh(mumps('write ^runs'))).toBe('1');
    },
    works: (site) => expect(site.sh(mumps('write ^runs'))).toBe('2'),
  },
  {
    title: 'Corosync',
    program: 'libqb',
    needs: ['corosync'],
    files: {
      'corosync.conf': `totem {
          version: 2
          cluster_name: alone
          transport: udpu
          crypto_cipher: none
          crypto_hash: none
        }
        nodelist {
          node {
            nodeid: 1
            name: only
            ring0_addr: 127.0.0.1
          }
        }
        quorum {
          provider: corosync_votequorum
        }
        system {
          sched_rr: no
          move_to_root_cgroup: no
          state_dir: @SITE@
        }
        logging {
          to_syslog: no
        }`,
    },
    async start(site) {
      site.launch('corosync -f -c $PWD/corosync.conf');
      await site.waitFor('corosync-quorumtool -s');
      site.launch('corosync-quorumtool -m');
      await site.waitFor('ls /dev/shm/qb-*/qb-*quorum*');
    },
    works(site) {
      site.sh('corosync-cmapctl -s trial.word str afterwards');
      expect(site.sh('corosync-cmapctl -g trial.word')).toContain('afterwards');
      expect(site.sh('corosync-quorumtool -s')).toMatch(/Quorate: +Yes/);
    },
  },
  {
    title: 'openCryptoki',
    program: 'opencryptoki',
    needs: ['pkcsslotd'],
    prepare(site) {
      site.cover('/etc/opencryptoki');
      site.cover('/var/lib/opencryptoki');
      site.sh(`printf 'version opencryptoki-3.1\\nslot 1\\n{\\nstdll = libpkcs11_sw.so\\n}\\n' \\
          >/etc/opencryptoki/opencryptoki.conf
        install -d -g pkcs11 -m 770 /run/lock/opencryptoki /run/lock/opencryptoki/swtok \\
          /var/lib/opencryptoki/swtok /var/lib/opencryptoki/swtok/TOK_OBJ`);
    },
    async start(site) {
      site.sh('rm -f /run/pkcsslotd.*; pkcsslotd >>log 2>&1');
      await site.waitFor('pkcsconf -t');
    },
    works: (site) => expect(site.sh('pkcsconf -t')).toContain('Token #1'),
  },
  {
    title: 'Zabbix agent',
    needs: ['zabbix_agentd'],
    user: 'zabbix',
    files: {
      'agent.conf': `Hostname=trial
        Server=127.0.0.1
        ListenIP=127.0.0.1
        LogType=console
        PidFile=@SITE@/agent.pid`,
      'ask.py': `import socket, struct, sys
agent = socket.create_connection(("127.0.0.1", 10050), timeout=10)
key = sys.argv[1].encode()
agent.sendall(b"ZBXD\\1" + struct.pack("<Q", len(key)) + key)
print(agent.makefile("rb").read()[13:].decode())`,
    },
    // The first question about a disk makes a segment, which other workers attach later by id.
    async start(site) {
      site.launch('zabbix_agentd --foreground --config agent.conf');
      await site.waitFor(zabbixItem('agent.ping'));
      site.sh(zabbixItem('vfs.dev.read[,ops]'));
    },
    async works(site) {
      for (const key of ['vfs.dev.read[,ops]', 'system.cpu.util', 'proc.cpu.util[bash]'])
        expect(await site.waitFor(`${zabbixItem(key)} | grep .`)).toMatch(/^[\d.]+$/);
    },
  },
  {
    title: 'Xymon',
    needs: ['/usr/lib/xymon/server/bin/xymond'],
    env: { XYMONHOME: '.', XYMONSERVERS: '127.0.0.1', XYMSRV: '127.0.0.1', MACHINEDOTS: 'trial' },
    files: { 'hosts.cfg': '127.0.0.1 trial' },
    // Each channel has a set that waits, unused, for a reader.
    async start(site) {
      site.launch('/usr/lib/xymon/server/bin/xymond --hosts=hosts.cfg --listen=127.0.0.1:1984');
      await site.waitFor('/usr/lib/xymon/client/bin/xymon 127.0.0.1 ping | grep xymond');
    },
    async works(site) {
      site.launch('/usr/lib/xymon/server/bin/xymond_channel --channel=status cat');
      const report = '/usr/lib/xymon/client/bin/xymon 127.0.0.1 "status trial.disk green roomy"';
      expect(await site.waitFor(`${report}; grep -m1 roomy log`)).toBe(
        'status trial.disk green roomy',
      );
    },
  },
  {
    title: 'gpsd',
    program: 'ntp',
    needs: ['gpsd', SYSV_IPC],
    user: 'gpsd',
    async start(site) {
      site.launch('gpsd --foreground --sockfile gpsd.socket');
      await site.waitFor('ipcs -m | grep -E "^0x47505344 .* 1 *$"');
    },
    // A reader that starts later must find the very segments that gpsd writes to.
    works(site) {
      const attached = `import sysv_ipc
print([sysv_ipc.SharedMemory(key).number_attached for key in (0x4E545030, 0x47505344)])`;
      expect(site.sh(`${PYTHON} -c '${attached}'`)).toBe('[2, 2]');
    },
  },
  {
    title: 'chrony',
    program: 'ntp',
    needs: ['chronyd', SYSV_IPC],
    files: {
      'chrony.conf': `refclock SHM 2 refid FEED poll 0 dpoll -2
        port 0
        pidfile @SITE@/chrony.pid`,
      // A time source that keeps the segment's id, and attaches only for each sample.
      'source.py': `import os, pathlib, struct, sysv_ipc, time
segment = sysv_ipc.SharedMemory(0x4E545032)
segment.detach()
pathlib.Path("ready").touch()
while not os.path.exists("go"): time.sleep(0.05)
while True:
    seconds, micro = divmod(time.time_ns() // 1000, 1000000)
    segment.attach()
    segment.write(struct.pack("iililiiiii", 0, 0, seconds, micro, seconds, micro, 0, -10, 0, 1))
    segment.detach()
    time.sleep(0.1)`,
    },
    // chronyd is down for a restart, so nobody has the segment attached. -x spares the clock.
    async start(site) {
      const first = site.launch('chronyd -x -d -u root -f $PWD/chrony.conf');
      await site.waitFor('chronyc -h 127.0.0.1 -n sources');
      site.launch(`${PYTHON} source.py`);
      await site.waitFor('test -e ready');
      first.kill('SIGTERM');
      await first.exited;
    },
    async works(site) {
      site.launch('chronyd -x -d -u root -f $PWD/chrony.conf');
      expect(await site.waitFor('touch go; grep -o "Selected source.*" log')).toContain('FEED');
    },
  },
  {
    title: 'LTTng',
    program: 'lttng',
    needs: ['lttng-sessiond'],
    env: { LTTNG_UST_REGISTER_TIMEOUT: '-1' },
    // The traced program sleeps on a shared page until a daemon wakes it.
    async start(site) {
      site.launch('env LD_PRELOAD=liblttng-ust.so.1 sleep 999');
      await site.waitFor('ls /dev/shm/lttng-ust-wait-*');
    },
    async works(site) {
      site.launch('lttng-sessiond --no-kernel');
      const listed = await site.waitFor('lttng --no-sessiond list --userspace | grep Name:');
      expect(listed).toContain('sleep');
    },
  },
]);
