// -A, with containers made by unshare. test/real-programs/containers.test.ts has real runtimes.
import { expect, test } from 'vitest';
import { holder, json, peer } from '../support/run';

/** A container with these namespaces of its own, after a shell has run `setUp` in it. */
const inside =
  (flags, setUp = 'true') =>
  (command) => ['unshare', flags, 'sh', '-c', `${setUp} && exec "$@"`, '-', ...command];
const OWN_SHM = 'mount -t tmpfs none /dev/shm';
const named = (name) => inside('-imu', `${OWN_SHM} && hostname ${name}`);
const placed = (rows) => rows.map(({ container, ref }) => `${container} ${ref}`);

test('ls -A lists every container, and what two share only once', async () => {
  peer('msgget(); shm_open("/ours")');
  const web = await holder('semget(); shm_open("/web"); out()', named('web'));
  const shmOnly = await holder('shm_open("/nccl"); out()', inside('-m', OWN_SHM));
  const ipcOnly = await holder('semget(); out()', inside('-i'));
  const rows = json('ls -A');
  expect(placed(rows)).toEqual([
    'null msg:0',
    'null shm:/ours',
    'web sem:0',
    'web shm:/web',
    `pid-${shmOnly.pid} shm:/nccl`,
    `pid-${ipcOnly.pid} sem:0`,
  ]);
  expect(rows.map(({ nsPid }) => nsPid).slice(1, 3)).toEqual([null, web.pid]);
  expect(json('ls')[0]).not.toHaveProperty('container');
});
