// System services and command-line tools.
import type { KnownProgram } from './known-program';

export const SYSTEM: KnownProgram[] = [
  {
    name: 'podman',
    source: 'observed',
    // It records which lock each container and volume has, so a new one would give them out twice.
    keeps: [{ kind: 'shm', name: /^\/libpod_(lock|rootless_lock_\d+)$/ }],
    code: /^podman$/,
    touchesOnlyItsOwn: true,
  },
  {
    name: 'sysrepo',
    source: 'read',
    // The running configuration lives here, between one client and the next.
    keeps: [
      { kind: 'shm', name: /^\/sr_(main|ext|mod|.+\.(running|candidate|operational)(\..+)?)$/ },
    ],
  },
  {
    name: 'gpsd',
    source: 'observed',
    signatures: [{ kind: 'shm', keys: [0x47505344, 0x47505344] }],
    processes: /^gpsd$/,
    code: /^(gpsd|libgps\.so.*)$/,
    touchesOnlyItsOwn: true,
  },
  {
    name: 'ntp',
    source: 'observed',
    // "NTP0" and up, one for each unit. Whichever side starts first makes the segment.
    signatures: [{ kind: 'shm', keys: [0x4e545030, 0x4e545030 + 255] }],
    processes: /^(chronyd|ntpd|gpsd|ptp4l|phc2sys)$/,
    // Anyone can write a time source, and one may keep the id and attach only for each sample.
    // While the time server restarts, nothing else then holds the segment. A Perl source loads
    // IPC::SysV, so the interpreter itself need not count.
    code: /^(?!(lib)?perl)/,
  },
  {
    name: 'libqb',
    source: 'observed',
    // Both ends keep their ring buffers mapped.
    signatures: [{ kind: 'shm', name: /^\/qb-(.+-(data|header)|\d+-\d+-\d+-\w+\/)$/ }],
    processes: /^(corosync|pacemaker)/,
  },
  {
    name: 'opencryptoki',
    source: 'observed',
    // Nobody holds a token's file between clients, and only its name ties it to the daemon.
    signatures: [{ kind: 'shm', name: /^\/var\.lib\.opencryptoki\./ }],
    processes: /^pkcsslotd$/,
    code: /^(pkcsslotd$|lib(opencryptoki|pkcs11_(sw|cca|tpm|icsf|ica|ep11)))/,
    touchesOnlyItsOwn: true,
  },
  {
    name: 'lvm',
    source: 'observed',
    // The cookies by which device-mapper waits for udev.
    signatures: [{ kind: 'sem', keys: [0x0d4d0000, 0x0d4dffff], nsems: 1, mode: 0o600 }],
    processes: /^(lvm|dmsetup)/,
    code: /^libdevmapper\./,
    touchesOnlyItsOwn: true,
  },
  {
    name: 'systemd',
    source: 'observed',
    // For ListenMessageQueue=, whose queues it holds open.
    code: /^(systemd$|libsystemd-core)/,
    touchesOnlyItsOwn: true,
  },
  { name: 'fakeroot', source: 'observed', processes: /^faked/ },
  {
    name: 'faketime',
    source: 'observed',
    signatures: [{ name: /^\/faketime_(sem|shm)_\d+$/ }],
    code: /^(faketime$|libfaketime)/,
    touchesOnlyItsOwn: true,
  },
  {
    name: 'lttng',
    source: 'observed',
    signatures: [{ kind: 'shm', name: /^\/lttng-ust-wait-\d+(-\d+)?$/ }],
    processes: /^lttng-/,
    code: /^liblttng-ust/,
    touchesOnlyItsOwn: true,
  },
  {
    name: 'uftrace',
    source: 'observed',
    // A task's last buffers wait, unmapped, until the recorder ends.
    signatures: [{ kind: 'shm', name: /^\/uftrace-[\da-f]{16}-\d+-\d+$/ }],
    processes: /^uftrace$/,
    code: /^(uftrace$|libmcount)/,
    touchesOnlyItsOwn: true,
  },
];
