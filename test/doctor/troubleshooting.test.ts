// Each incident in docs/troubleshooting.md is staged, and the commands under it are run.
import { chmodSync, mkdirSync } from 'node:fs';
import { expect } from 'vitest';
import { needing } from '../support/needs';
import { bash, blocked, holder, mount, peer, read, ROOT, sysctl } from '../support/run';
import { memoryLimit } from './support';

/** By the start of its heading: how to stage the problem, and what its commands must show. */
const PROBLEMS = {
  '`semget`': [
    () => (
      sysctl('kernel.sem', '250 32000 32 4'),
      peer('for _ in range(4): semop(semget(), 0, 1)')
    ),
    /semmni.*100%[^]*sysctl -w[^]*sem:3 .*orphaned[^]*idle for only/,
  ],
  '`shmget`': [
    () => (sysctl('kernel.shmmax', 1 << 30), sysctl('kernel.shmall', 100)),
    /settings.*No space left on device[^]*sysctl -w kernel.shmall=/,
  ],
  '`shm_open` or': [
    () => chmodSync('/dev/shm', 0o755),
    /shm-unusable.*Permission denied[^]*chmod 1777/,
  ],
  Oracle: [
    () => (
      mount('tmpfs', '/dev/shm', 'nosuid,noexec'),
      holder('libc.prctl(15, b"ora_pmon_T1"); out()')
    ),
    /Operation not permitted[^]*mount -o remount,rw,nosuid,relatime,exec /,
  ],
  '`shm_open`:': [
    async () => (await holder('shm_open("/held"); out()'), mount('tmpfs', '/dev/shm')),
    /shm-covered.*\/dev\/shm\/held.*No such file or directory/,
  ],
  '/dev/shm is full': [
    () => (
      mount('tmpfs', '/dev/shm', 'size=1M'),
      mkdirSync('/dev/shm/qb'),
      holder('f = shm_open("/x", 0); os.write(f, bytes(1 << 20)); rt.shm_unlink(b"/x"); out()')
    ),
    /shm-full.*1M in \/dev\/shm\/x[^]*unlinked +\/dev\/shm\/x +1M[^]*unlinked:\/x[^]*shm:\/qb\/ .*orphaned/,
  ],
  '"Bus error"': [
    () => (mount('tmpfs', '/dev/shm', 'size=64M'), peer('shm_open("/big", 1 << 30)')),
    /shm-overcommitted.*SIGBUS[^]*shm:\/big +1G +0B/,
  ],
  '"OOMKilled"': [
    () => (
      memoryLimit(1 << 20)(1 << 20),
      holder('os.write(shm_open("/x"), bytes(1 << 20)); out()')
    ),
    /memory-limit.*OOM[^]*python3? +1M/,
  ],
  '`mq_open`': [() => peer('mq_open("/q")'), /RLIMIT_MSGQUEUE +82880[^]*msg:\/q +root +10 +8K/],
  '`mq_notify`': [
    () => holder('check(rt.mq_notify(mq_open("/events"), (ct.c_int * 16)(0, 0, 10))); out()'),
    /notifyPid: +\d+/,
  ],
  'A process hangs in `semop`': [
    async () => (
      peer('semop(semop(semget(), 0, 1), 0, -1)'),
      blocked(await holder('out(); semop(0, 0, -1)'))
    ),
    /dead-holder[^]*sem:0 .*waiting[^]*Evidence/,
  ],
  'A process hangs in `msgrcv`': [
    async () =>
      blocked(
        await holder(
          'send(send(msgget(), bytes(8192)), bytes(8192)); out(); libc.msgrcv(0, None, 0, 7777, 0)',
        ),
      ),
    /queue-mismatch[^]*"type":7777[^]*"type":1,"bytes":8192/,
  ],
  'Shared memory vanishes': [
    () => (
      mount('tmpfs', '/run'),
      mkdirSync('/run/systemd/system', { recursive: true }),
      peer('give("shm", shmget(), 54321)')
    ),
    /remove-ipc[^]*loginctl enable-linger 54321/,
  ],
  'Is the database': [() => holder('attach(shmget()); out()'), /PAGESIZE\nshm:0 .* \d+K\n/],
};

for (const section of read(`${ROOT}/docs/troubleshooting.md`).split(/^## /m).slice(1)) {
  needing('other users')(section.split('\n')[0], async () => {
    const [, [stage, expected]] = Object.entries(PROBLEMS).find(([start]) =>
      section.startsWith(start),
    );
    await stage();
    const { stdout, stderr } = bash(/^```sh\n([^]*?)^```$/m.exec(section)[1]);
    expect([stdout, stderr]).toEqual([
      expect.stringMatching(expected),
      expect.not.stringMatching(/cannot|unknown|no column/),
    ]);
  });
}
