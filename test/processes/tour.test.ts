import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inCommandScope } from '../../src/base/command-scope';
import { Failure } from '../../src/base/errors';
import { whyNotForObjects, shmFolderOn } from '../../src/host/container-shm';
import { listObjects } from '../../src/ipc/listing';
import { Tour } from '../../src/processes/containers/tour';
import { parseMountinfo } from '../../src/procfs/mountinfo';
import { named } from '../support/named';
import { holder, read, until } from '../support/run';

const namesIn = (stops) =>
  stops.map(({ place }) => place.container).filter((name) => name?.length === 1);

test('a container that ends is left out, and one that fails stops no other', async () => {
  const jobs = [];
  for (const name of 'abcd') jobs.push(await holder('semget(); out()', named(name)));
  await inCommandScope(async () => {
    const listed = Tour.of(true).visit((_, { container }) => [container, listObjects()]);
    const descriptors = readdirSync('/proc/self/fd').length;
    jobs[0].kill();
    await jobs[0].exited;
    const tour = listed.visit(([container]) => {
      listObjects();
      if (container === 'b') throw new Failure('it went wrong');
      if (container !== 'c') return;
      jobs[2].kill();
      while (!/^State:\tZ/m.test(read(`/proc/${jobs[2].pid}/status`)));
    });
    expect(namesIn(tour.stops)).toEqual(['d']);
    expect(tour.gaps()).toEqual([
      `container b (--ns ${jobs[1].pid}): it is left out: it went wrong`,
    ]);
    expect(listObjects().objects).toEqual([]);
    await until(() => readdirSync('/proc/self/fd').length <= descriptors, 50);
  });
});

test.each([
  ['/', 'tmpfs', '/dev/shm', '', true],
  ['/', 'tmpfs', '/dev', '', true],
  ['/', 'tmpfs', '/dev/shm', '/run/containerd/io.containerd.grpc.v1.cri/sandboxes/5e/shm', true],
  [
    '/',
    'tmpfs',
    '/dev/shm',
    '/var/lib/kubelet/pods/5e/volumes/kubernetes.io~empty-dir/cache',
    true,
  ],
  ['/', 'tmpfs', '/dev/shm', '/run', false],
  ['/', 'tmpfs', '/dev/shm', '/var/lib/kubelet/pods/5e/volumes/kubernetes.io~secret/token', false],
  ['/systemd', 'tmpfs', '/dev/shm', '/run', false],
  ['/folder', 'tmpfs', '/dev/shm', '/dev/shm', false],
  ['/folder', 'tmpfs', '/dev/shm', '', false],
  ['/srv/shm', 'ext4', '/dev/shm', '/', false],
])(
  '%s of a %s on %s, which others have on "%s", holds objects: %s',
  (root, type, path, other, holds) => {
    const mounts = (from, to) =>
      to ? parseMountinfo(`2 1 0:9 ${from} ${to} rw - ${type} x rw`) : [];
    const why = whyNotForObjects(shmFolderOn(mounts(root, path)[0]), mounts('/', other));
    expect(why === undefined, why).toBe(holds);
  },
);
