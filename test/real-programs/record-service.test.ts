// The shipped units under a real systemd, which is PID 1 of a container with a read-only /usr.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect } from 'vitest';
import { needing } from '../support/needs';
import { inCgroup, RECORDER_NEEDS, withCgroup } from '../support/recorder';
import { IPCKIT, output, read, ROOT, run, scratch, start, until } from '../support/run';

const SYSTEMD = '/lib/systemd/systemd';

const BOOT = String.raw`
mount -t tmpfs -o mode=755 none "$1/root"; cd "$1/root"
mkdir -p usr etc/default dev proc sys run tmp var/tmp opt/ipckit opt/bin units old
for link in bin sbin lib lib64; do ln -s usr/$link $link; done
cp /etc/passwd /etc/group /etc/ld.so.cache etc; cp "$1"/*.service "$1"/*.t* units
cp "$1/options" etc/default/ipckit-record
show() { mount --bind -o ro "$1" "$2"; }
show /usr usr; show "$2" opt/ipckit; show /sys sys
: >opt/bin/node; show "$3" opt/bin/node; ln -s ../ipckit/bin/ipckit opt/bin
mount -t proc none proc; show proc/sys proc/sys
mount -t cgroup2 none sys/fs/cgroup
mount -t tmpfs -o mode=755 none run
mount -t tmpfs -o mode=755 none dev; mkdir dev/shm; mount -t tmpfs none dev/shm
for name in null zero random urandom; do : >dev/$name; mount --bind /dev/$name dev/$name; done
pivot_root . old; umount -l /old; mount --make-rshared /
exec setpriv --bounding-set=-sys_time,-sys_boot,-sys_module,-mknod \
  env container=test SYSTEMD_UNIT_PATH=/etc/systemd/system:/units SYSTEMD_GENERATOR_PATH=/none ${SYSTEMD} --unit=basic.target`;

async function boot(cgroup, options) {
  const folder = scratch();
  mkdirSync(`${folder}/root`);
  for (const name of ['ipckit-record.service', 'ipckit-clean.service', 'ipckit-clean.timer']) {
    const log = name.includes('record') ? '/run/log' : '/run/clean-log';
    const unit = read(`${ROOT}/deploy/${name}`)
      .replaceAll('/usr/bin/ipckit', '/opt/bin/ipckit')
      .replace('[Service]', `$&\nEnvironment=PATH=/opt/bin:/usr/bin\nStandardOutput=append:${log}`);
    writeFileSync(`${folder}/${name}`, unit);
  }
  for (const name of ['basic', 'sysinit'])
    writeFileSync(`${folder}/${name}.target`, '[Unit]\nDefaultDependencies=no\n');
  writeFileSync(`${folder}/options`, `IPCKIT_RECORD_OPTIONS=${options}\n`);
  writeFileSync(
    `${folder}/leaky.service`,
    `[Unit]\nDefaultDependencies=no\n[Service]\nType=oneshot\nExecStart=sh -c 'ipcmk -S 1; touch /dev/shm/a'\n`,
  );
  const unshare = 'unshare --pid --fork --kill-child --mount --net --uts --ipc --cgroup'.split(' ');
  const script = ['sh', '-ec', BOOT, '-', folder, dirname(dirname(IPCKIT)), process.execPath];
  const job = start(inCgroup(cgroup, [...unshare, ...script]));
  const find = () => run(['pgrep', '-x', '-P', job.pid, 'systemd']).stdout.trim();
  const init = await until(() => job.child.exitCode !== null || find());
  expect(job.child.exitCode, job.stderr).toBe(null);
  const inside = (script) =>
    run(['nsenter', '-a', '-t', init, 'sh', '-c', `PATH=/opt/bin:/usr/bin; ${script}`]);
  await until(() => inside('systemctl is-active basic.target').status === 0, 300);
  return inside;
}

for (const options of ['', '--all-namespaces']) {
  needing(...RECORDER_NEEDS, SYSTEMD)(`the service records, and is restarted (${options})`, () =>
    withCgroup(async (cgroup) => {
      const inside = await boot(cgroup, options);
      const json = (line) => JSON.parse(output(inside(`ipckit ${line} --json`)));
      // The recorder must be able to look into this one, whose process is another user's.
      const container = `mount -t tmpfs none /dev/shm; exec setpriv --reuid=7001 sleep 300`;
      inside(`unshare --ipc --mount sh -c '${container}' >/dev/null 2>&1 & echo $! >/run/pid`);
      output(inside('systemctl start ipckit-record || { cat /run/log >&2; exit 1; }'));
      output(inside('systemctl start leaky'));
      expect(json('record --status')).toMatchObject({ lost: 0, gaps: [], coversCaller: true });
      const made = [
        { ref: 'sem:0', maker: 'ipcmk -S 1', unit: 'leaky.service' },
        { ref: 'shm:/a', maker: 'touch /dev/shm/a', unit: 'leaky.service' },
      ];
      expect(json('ls --unit leaky -o ref,maker,unit')).toEqual(made);
      if (options) {
        output(inside('nsenter -i -m -t $(cat /run/pid) ipcmk -Q'));
        expect(json('ls -A msg -o maker')).toEqual([{ maker: 'ipcmk -Q' }]);
      }

      output(inside('systemctl restart ipckit-record'));
      expect(json('ls --unit leaky -o ref,maker,unit')).toEqual(made);
      output(inside('systemctl stop ipckit-record'));
      expect(inside('systemctl is-failed ipckit-record').stdout).toBe('inactive\n');
      expect(inside('ipckit record --status').status).toBe(4);
      expect(output(inside('cat /run/log'))).toMatch(/^(ipckit: listening .*\n?){2}$/);
    }),
  );
}

needing(...RECORDER_NEEDS, SYSTEMD)('the recipe for the timer works as it is pasted', () =>
  withCgroup(async (cgroup) => {
    const inside = await boot(cgroup, '');
    const page = read(`${ROOT}/docs/unattended.md`);
    output(inside(/^systemctl enable .*/m.exec(page)[0]));
    expect(output(inside('systemctl list-timers'))).toMatch(/left .* ipckit-clean.service/);
    const clean = () => output(inside('systemctl start ipckit-clean && ipckit ls -q'));
    output(inside('systemctl start leaky'));
    expect(clean()).toBe('sem:0\nshm:/a');

    const override = /^```ini\n([^]*?)^```/m
      .exec(page)[1]
      .replace('/usr', '/opt')
      .replace('7d', '0');
    const folder = '/etc/systemd/system/ipckit-clean.service.d';
    output(
      inside(
        `mkdir ${folder}; echo '${override}' >${folder}/override.conf; systemctl daemon-reload`,
      ),
    );
    // ipcmk may have made its set for a later command.
    expect(clean()).toBe('sem:0');
    expect(output(inside('cat /run/clean-log'))).toMatch(/shm:\/a .* removed +its maker/);
  }),
);
