// The programs whose objects ipckit recognises. The first record that fits an object names it.
import type { KnownProgram } from './known-program';

export const CATALOGUE: KnownProgram[] = [
  {
    name: 'postgresql',
    source: 'observed',
    // The small segment is attached for the whole life of a server, and the files are listed in
    // its control segment. So another server on the host protects neither.
    signatures: [
      { kind: 'shm', name: /^\/PostgreSQL\.\d+$/ },
      { kind: 'shm', keyed: true, bytes: 56, mode: 0o600 },
    ],
    processes: /^(postgres|postmaster)$/,
    controlSegment: {
      magic: 0x9a503d32,
      nameOf: (handle) => `/PostgreSQL.${handle}`,
      keyOf: (handle) => Math.abs(handle | 0),
    },
  },
  {
    name: 'apache',
    source: 'observed',
    signatures: [{ kind: 'sem', keyed: false, nsems: 1, givenAway: true }],
    processes: /^(apache2|httpd|\/usr\/sbin\/(apach|httpd))/,
    startsWorkers: true,
    secondLookMilliseconds: 2500,
  },
  {
    name: 'python',
    source: 'observed',
    signatures: [
      { kind: 'shm', name: /^\/psm_[\da-f]{8}$/ },
      { kind: 'sem', name: /^\/mp-\w{8}$/ },
    ],
    code: /^(_posixshmem|_multiprocessing|(lib)?python|(lib)?pypy)/,
    startUpMilliseconds: 10,
    tidier: { command: /multiprocessing\.resource_tracker/, milliseconds: 3000 },
  },
  {
    name: 'podman',
    source: 'observed',
    keeps: [{ kind: 'shm', name: /^\/libpod_(lock|rootless_lock_\d+)$/ }],
  },
  { name: 'perl', source: 'observed', code: /^(lib)?perl[\d.]*(\.so.*)?$/, importsEveryCall: true },
  {
    name: 'php',
    source: 'observed',
    processes: /^php/,
    startsWorkers: true,
  },
  { name: 'uwsgi', source: 'observed', processes: /^uwsgi/i, startsWorkers: true },
  { name: 'fakeroot', source: 'observed', processes: /^faked/ },
  {
    name: 'opencryptoki',
    source: 'observed',
    signatures: [{ kind: 'shm', name: /^\/var\.lib\.opencryptoki\./ }],
    processes: /^pkcsslotd$/,
    code: /^lib(opencryptoki|pkcs11_)/,
  },
  {
    name: 'systemd',
    source: 'read',
    // For ListenMessageQueue=, whose queues it holds open.
    code: /^(systemd|libsystemd-(core|shared).*)$/,
    touchesOnlyItsOwn: true,
  },
];
