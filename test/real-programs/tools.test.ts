// Command-line tools that wrap a job, or leave something for their next run.
import { expect } from 'vitest';
import { tryPrograms } from './harness';
import { launchUntilReady, openGate, PAUSE, withGate } from './jobs';

const PODMAN =
  'podman --root $PWD/store --runroot /run/store --storage-driver vfs --events-backend none --cgroup-manager cgroupfs';

tryPrograms([
  {
    title: 'fakeroot',
    needs: ['fakeroot-sysv'],
    files: { 'job.sh': `touch file; chown 321:54 file; ${PAUSE}; stat -c %u:%g file >result` },
    prepare: withGate,
    start: launchUntilReady('fakeroot-sysv bash job.sh'),
    works: async (site) => expect(await openGate(site)).toBe('321:54'),
  },
  {
    title: 'faketime',
    program: 'faketime',
    needs: ['faketime'],
    files: { 'job.sh': `date; ${PAUSE}; date +%Y >result` },
    prepare: withGate,
    start: launchUntilReady('faketime 2001-06-15 sh job.sh'),
    works: async (site) => expect(await openGate(site)).toBe('2001'),
  },
  {
    title: 'pv',
    needs: ['pv'],
    // pv polls a queue for new settings, and a poll leaves no trace.
    async start(site) {
      const { pid } = site.launch(
        'pv --quiet --rate-limit 10 --stop-at-size --size 9999 /dev/zero',
      );
      await site.waitFor(`echo ${pid} >pv.pid; test -s log && pv --remote ${pid} --rate-limit 20`);
    },
    async works(site) {
      const hurry = 'pv --remote $(cat pv.pid) --rate-limit 1M';
      expect(await site.waitFor(`${hurry}; wc -c <log | grep 9999`)).toBe('9999');
    },
  },
  {
    title: 'buffer',
    needs: ['buffer'],
    prepare: withGate,
    async start(site) {
      site.launch('buffer -s 512 -o result 0<>gate');
      await site.waitFor(
        'test $(wc -l </proc/sysvipc/sem) = 2 && test $(pgrep -cx --ns $$ --nslist net buffer) = 2',
      );
    },
    async works(site) {
      site.sh('printf %512s passed >gate');
      expect(await site.resume()).toBe('passed');
    },
  },
  {
    title: 'GNU sort',
    needs: ['sort'],
    files: { 'job.sh': `(seq 300000; ${PAUSE}) | sort -S 1M -T /dev/shm | wc -l >result` },
    prepare: withGate,
    start: launchUntilReady('sh job.sh'),
    works: async (site) => expect(await openGate(site)).toBe('300000'),
  },
  {
    title: 'uftrace',
    program: 'uftrace',
    needs: ['uftrace', 'gcc'],
    files: {
      // The recorder opens a task's buffers by name, and only when they are full or the task ends.
      'traced.c': `#include <stdio.h>
        #include <sys/wait.h>
        #include <unistd.h>
        void early(void) {}
        void late(void) {}
        int main(void) {
          if (fork() == 0) return early(), 0;
          wait(NULL);
          fclose(fopen("ready", "w"));
          while (access("go", F_OK)) usleep(50000);
          late();
        }`,
    },
    prepare: (site) => site.sh('gcc -pg traced.c -o traced'),
    start: launchUntilReady(
      `sh -c 'uftrace record --no-event --no-libcall ./traced && uftrace report >report && mv report result'`,
    ),
    works: async (site) => expect(await site.resume()).toMatch(/^(?=[^]*early)(?=[^]*late)/),
  },
  {
    title: 'podman',
    program: 'podman',
    needs: ['podman'],
    stays: /libpod_lock/,
    prepare: (site) => ['/var/lib', '/etc/cni'].forEach(site.cover),
    // The file records which locks are given out, and no process outlives the command.
    start: (site) => site.sh(`${PODMAN} volume create && cksum /dev/shm/libpod_lock >locks`),
    works(site) {
      expect(site.sh('cksum /dev/shm/libpod_lock')).toBe(site.sh('cat locks'));
      expect(site.sh(`${PODMAN} volume rm --all | wc -l`)).toBe('2');
    },
  },
]);
