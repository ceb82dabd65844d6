// Databases, and web and monitoring servers.
import type { KnownProgram } from './known-program';

export const SERVERS: KnownProgram[] = [
  {
    name: 'ibmmq',
    source: 'read',
    // A stopped queue manager keeps some sets and segments, and IBM says never to remove them.
    // This record comes first, as any other's shape could fit one of them.
    keeps: [{ owner: 'mqm' }],
    processes: /^(amq[a-z\d]{5}|runmq[a-z]+)$/,
  },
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
      server: 'PostgreSQL',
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
    // APR keeps its segments attached, and unlinks its POSIX semaphores at once.
    code: /^(apache2$|httpd|libapr-1\.)/,
    touchesOnlyItsOwn: true,
    alsoTouches: ['own locks'],
    startsWorkers: true,
    secondLookMilliseconds: 2500,
  },
  {
    name: 'php',
    source: 'observed',
    processes: /^php/,
    // A script can reach System V objects only. OPcache's call of shm_open is for itself.
    code: /^(php(-fpm|-cgi)?[\d.]*$|libphp[\d.]*\.so$|(opcache|shmop|sysv(msg|sem|shm))\.so$)/,
    touchesOnlyItsOwn: true,
    alsoTouches: ['sysv msg', 'sysv sem', 'sysv shm'],
    startsWorkers: true,
  },
  // Its locks are private sets of one semaphore with mode 0666, as any Perl script's could be. A
  // signature for them would take that script's protection away.
  { name: 'uwsgi', source: 'observed', processes: /^uwsgi/i, startsWorkers: true },
  {
    name: 'squid',
    source: 'observed',
    signatures: [{ kind: 'shm', name: /^\/squid-.+\.shm$/ }],
    processes: /^squid/,
    code: /^squid/,
    startsWorkers: true,
  },
  { name: 'zabbix', source: 'observed', processes: /^zabbix_/, startsWorkers: true },
  { name: 'xymon', source: 'observed', processes: /^xymond/ },
  {
    name: 'oracle',
    source: 'read',
    signatures: [
      { kind: 'shm', name: /^\/ora_(?<instance>[+-]?[\w$#]+)_\d+_\d+$/ },
      // These hold compiled code, which sessions map only while they run it.
      ...[
        /^\/(JOX|PE)SHM_EXT_\d+_(?<instance>[\w$#]+)_\d+$/,
        /^\/PESLD_(?<instance>[\w$#]+)_[\da-f]+_[\da-f]+$/,
        /^\/JOEZSHM_(?<instance>[\w$#]+)(_\d+){6}$/,
        /^\/((JOX|PE)SHM_EXT|PESLD|JOEZSHM)_.+$/,
      ].map((name) => ({ kind: 'shm', name, isUnmistakable: true }) as const),
    ],
    // A background process such as ora_pmon_SID, or a session's oracleSID (LOCAL=NO).
    instanceCommand: /^((ora|asm|apx|mdb|xe|db)_[a-z\d]{4}_|oracle)(?<instance>[+-]?[\w$#]+)( |$)/,
    processes: /^(oracle|(ora|asm|apx|mdb|xe|db)_[a-z\d]{4}_)/,
    code: /^oracle$/,
    runsCodeFromShm: true,
  },
  {
    name: 'gtm',
    source: 'observed',
    // After a crash, a database's segment can hold committed updates that only `mupip rundown` or
    // the next process writes out. The set whose key comes from the database file marks it.
    keeps: [{ kind: 'sem', keys: [0x2b000000, 0x2bffffff], nsems: 3, mode: 0o777 }],
    keepsPrivateSiblings: true,
    processes: /^(mumps|mupip|yottadb)$/,
  },
  { name: 'db2', source: 'read', processes: /^db2/, startsWorkers: true },
  {
    name: 'sap',
    source: 'read',
    // Its keys are small decimal numbers, which other programs choose too.
    processes: /^(dw\.sap|disp\+work|SAP_|sapstartsrv|saposcol|hdb[a-z]+server)/,
  },
  {
    name: '389ds',
    source: 'observed',
    signatures: [{ kind: 'sem', name: /^\/slapd-.+\.stats$/ }],
    processes: /^(ns-slapd|ldap-agent)/,
  },
];
