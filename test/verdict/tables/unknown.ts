// Each row is a title, an object, the facts, and what the rule then says. `null` is nothing.
import { whatRan } from '../../../src/verdict/recorded-users';
import {
  AFTER,
  ALICE,
  BOB,
  BOOT,
  caller,
  code,
  file,
  folder,
  history,
  live,
  MADE,
  NOW,
  OWN_GROUP,
  past,
  queue,
  recorded,
  segment,
  set,
  withHole,
  written,
  WWW,
} from '../scene';

const beside = (...processes) => ({ processes });
const abandoned = history(past('crashed'));
const KEY = 0x4a0112f3;
const KEYED = set({ key: KEY });
const ALICES = set({ uid: ALICE, mode: 0o666 });
const ALICES_KEYED = set({ key: KEY, uid: ALICE, mode: 0o666 });
const APACHES = set({ nsems: 1, uid: WWW, cuid: 0 });
const GIVEN = set({ uid: WWW, cuid: 0 });
const later = { started: AFTER };
const perl = (fields) => live('perl', { code: [code('perl')], ...fields });
const fpm = (workerUids) => live('php-fpm8.2', { code: [code('php-fpm8.2')], workerUids });
const postgres = (fields) => caller('postgres', { listsItsSegments: true, ...fields });
const closed = (name, fields) => live(name, { code: undefined, hidesHolds: true, ...fields });
const waiter = (name, uid) => beside(live(name, { uid, mayWaitOn: ['msg'], ...later }));
const told = (process, of) => ({ mentions: [{ process, by: 'command line', of }] });
const writer = (started, fields) => live('nagios', { started, bytesWritten: 1e6, ...fields });
const status = (changed) => [written('/status', { created: MADE + 5, changed })];
const never = { recorded: [] };
const ended = (name, fields) => history(past(name, { end: 'exit 0', ...fields }));

function forked(fields, now = [live('worker')]) {
  const fork = { pid: 100, name: 'worker', startedAfterBoot: live('').started - BOOT, ...fields };
  return { history: history(past('app', { forks: [fork] })), processes: now };
}
const inJob = (group, ...processes) => ({ history: ended('step', { group }), processes });
const again = (then, now) => ({ history: history(then), processes: [now] });
const script = (name) => ({ program: 'python3.11', script: name });
const SCRIPT = live('sh', { command: 'sh job.sh', script: 'job.sh' });
const under = (parents, process, end = 'exit 0') => ({
  history: history(past('app', { parents, end })),
  processes: [process],
});
const naming = (start, fields) => beside(live('app', { configuredNames: [start], ...fields }));
const SESSION = written('/sess_0123456789abcdef', { uid: WWW });

export default {
  'unseen-pid': [
    ['another PID namespace', segment(), { recorded: recorded('foreign') }, 'cannot see'],
    ['hidepid', segment(), { recorded: recorded('hidden') }, 'hidden from us'],
    ['it is gone', segment(), {}, null],
  ],
  'unseen-waiter': [
    [
      "a closed process of the queue's owner",
      queue({ uid: ALICE }),
      waiter('app', ALICE),
      'could be waiting',
    ],
    [
      'of root, for a shared queue',
      queue({ uid: ALICE, mode: 0o666 }),
      waiter('app', 0),
      'could be waiting',
    ],
    ['of root, for a private one', queue({ uid: ALICE }), waiter('app', 0), null],
    ['a login helper', queue({ uid: ALICE }), waiter('ssh-agent', ALICE), null],
    ['a segment has no waiters', segment(), waiter('app', 0), null],
    [
      'the record does not lift it',
      queue(),
      { ...waiter('app', 0), history: abandoned },
      'could be waiting',
    ],
  ],
  'user-fork': [
    [
      'a fork after the use',
      set(),
      forked({ isLater: true, hasExeced: true }),
      'descends from PID 50 (app)',
    ],
    ['an earlier fork of the same program', set(), forked({}), 'descends'],
    ['an earlier fork that runs another', set(), forked({ hasExeced: true }), null],
    ['a fork that is newer than our reading', set(), forked({ isLater: true }, []), 'descends'],
    [
      'an ignored fork',
      set(),
      forked({ isLater: true }, [live('worker', { isIgnored: true })]),
      null,
    ],
  ],
  'same-job': [
    [
      'the script that ran its maker',
      file('/a'),
      inJob(100, live('bash')),
      'same job as PID 50 (step)',
    ],
    ['another job', file('/a'), inJob(60, live('bash')), null],
    [
      'the job that runs clean',
      file('/a'),
      inJob(OWN_GROUP, live('bash', { group: OWN_GROUP })),
      null,
    ],
    ['a newer job with the same number', file('/a'), inJob(100, live('bash', later)), null],
  ],
  'live-parent': [
    [
      'a script that works in /dev/shm, and kills its command',
      file('/a'),
      under(['sh job.sh'], { ...SCRIPT, namedShmPath: '/dev/shm' }, 'SIGKILL'),
      'it started',
    ],
    [
      'a script, through timeout',
      file('/a'),
      under(['timeout 3 app', 'sh job.sh'], SCRIPT, 'exit 255'),
      'it started PID 50 (app)',
    ],
    ['after a crash', file('/a'), under(['sh job.sh'], SCRIPT, 'SIGSEGV'), null],
    [
      'the script that runs clean',
      file('/a'),
      under(['sh job.sh'], { ...SCRIPT, isAncestor: true }),
      null,
    ],
    ['a later run of the script', file('/a'), under(['sh job.sh'], { ...SCRIPT, ...later }), null],
    [
      'behind another program that has ended',
      file('/a'),
      under(['pytest', 'sh job.sh'], SCRIPT),
      null,
    ],
    ['a listener, and a key', KEYED, under(['inetd'], live('inetd')), 'it started'],
    ['a listener, and a private id', set(), under(['inetd'], live('inetd')), null],
    ['a login shell', KEYED, under(['bash'], live('bash')), null],
    ['cron', KEYED, under(['/bin/sh -c app', 'cron'], live('cron')), null],
    [
      'a socket of systemd',
      KEYED,
      { history: ended('ftpd', { unit: 'ftpd@3-10.0.0.1:21.service' }) },
      'served one connection',
    ],
  ],
  'configured-path': [
    [
      'the file, also after a restart',
      file('/heat.rrd'),
      naming('heat.rrd', later),
      'its configuration names /dev/shm/heat.rrd',
    ],
    [
      'the start of its name',
      folder('/job-12/'),
      naming('job-', { script: 'a.sh' }),
      'its script names',
    ],
    ['another file', file('/a'), naming('heat.rrd'), null],
    ['the folder', file('/a'), naming(''), 'names /dev/shm/'],
    ['the folder, and an older file', file('/a'), naming('', later), null],
    [
      'the folder, and a file whose maker crashed',
      file('/a'),
      { ...naming(''), history: abandoned },
      null,
    ],
    ["the folder, and another user's file", file('/a', { uid: ALICE }), naming(''), null],
    [
      'a file that root wrote for it',
      file('/hosts', { mode: 0o644 }),
      naming('hosts', { uid: WWW }),
      'names',
    ],
    ['one that it may not read', file('/hosts'), naming('hosts', { uid: WWW }), null],
    [
      "a master, and its pool's file",
      file('/a', { uid: ALICE }),
      naming('', { name: 'php-fpm8.2', workerUids: [ALICE] }),
      'names',
    ],
    ['the script that runs clean', file('/a'), naming('a', { isAncestor: true }), null],
  ],
  'service-file': [
    ['a restarted service', SESSION, beside(live('app', { uid: WWW, ...later })), 'a service of'],
    ['a master with no worker', SESSION, beside(fpm([WWW])), 'a service of'],
    ['a master of other users', SESSION, beside(fpm([ALICE])), null],
    [
      'a worker that was told to end',
      SESSION,
      { ...beside(fpm([WWW])), history: history(past('x', { end: 'SIGTERM' })) },
      'a service of',
    ],
    ['one that crashed', SESSION, { ...beside(fpm([WWW])), history: abandoned }, null],
    [
      'a file that was only sized',
      file('/a', { uid: WWW }),
      beside(live('app', { uid: WWW })),
      null,
    ],
    ["a person's file", written('/a', { uid: ALICE }), beside(live('app', { uid: ALICE })), null],
  ],
  'same-program': [
    [
      'a server that lists its own',
      file('/PostgreSQL.12'),
      again(past('postgres'), postgres()),
      null,
    ],
    [
      'another instance',
      file('/JOXSHM_EXT_0_ORCL_1'),
      again(past('oracle'), live('oracle', { command: 'ora_pmon_TEST' })),
      null,
    ],
    [
      'a restarted service, and what it had saved',
      SESSION,
      again(past('app'), live('app', later)),
      'same program',
    ],
    ['a restart, and a key', KEYED, again(past('app'), live('app', later)), 'same program'],
    ['a restart, and a private id', set(), again(past('app'), live('app', later)), null],
    [
      'an upgrade',
      KEYED,
      again(past('app8.1'), live('app', { program: '/bin/app8.2 (deleted)' })),
      'same program',
    ],
    [
      'the same script',
      KEYED,
      again(past('py', script('a.py')), live('py', script('a.py'))),
      'same script',
    ],
    ['another script', KEYED, again(past('py', script('a.py')), live('py', script('b.py'))), null],
    ['an unrelated sleep', KEYED, again(past('sleep'), live('sleep')), null],
    ['an unrelated shell', KEYED, again(past('bash'), live('bash')), null],
    ['a user without access', KEYED, again(past('app'), live('app', { uid: BOB })), null],
  ],
  'known-program': [
    ['its server was there', APACHES, beside(live('apache2')), 'part of apache'],
    [
      'its server was restarted',
      APACHES,
      beside(live('apache2', { ...later, knowsSince: -Infinity })),
      null,
    ],
    ['a server that lists its own', file('/PostgreSQL.123456'), beside(postgres()), null],
    [
      'unless its list is closed to us',
      file('/PostgreSQL.123456'),
      beside(closed('postgres')),
      'part of postgresql',
    ],
    ['another instance', file('/JOXSHM_EXT_0_ORCL_1'), beside(live('ora_pmon_TEST')), null],
  ],
  'possible-user': [
    [
      'a Python service, and a block whose maker failed',
      file('/psm_0123abcd'),
      {
        ...beside(live('python3', { code: [code('_posixshmem.so')] })),
        history: history(past('x', { end: 'exit 1' })),
      },
      'shm_open',
    ],
    [
      'someone only had a look since',
      file('/a'),
      {
        ...beside(caller('app')),
        history: history(past('x'), past('cat', { end: 'exit 0', lastUsed: AFTER })),
      },
      null,
    ],
    [
      'a daemon whose segment the dead maker had used',
      set(),
      { ...beside(perl({ partners: new Set([whatRan(abandoned.maker)]) })), history: abandoned },
      'calls',
    ],
    [
      'Perl that was there, and a set that was prepared for it',
      ALICES_KEYED,
      { ...beside(perl()), history: ended('warmer'), recorded: recorded('gone', 'last user') },
      'calls',
    ],
    ['an older process with the call', set(), beside(caller('app')), 'app calls semop'],
    ['one with other calls', set(), beside(live('app', { code: [code('app', 'sysv shm')] })), null],
    [
      'code that cannot be read',
      set(),
      beside(live('app', { code: [{ name: 'nfs.so' }] })),
      'nfs.so cannot be read',
    ],
    ['a later process, and a private id', set(), beside(caller('app', later)), null],
    [
      'a later fork of an older one',
      set(),
      beside(caller('app', { ...later, knowsSince: -Infinity })),
      'calls',
    ],
    ['a later process, and a key', KEYED, beside(caller('app', later)), 'calls'],
    ['a later process, and a fixed name', file('/cache'), beside(caller('app', later)), 'shm_open'],
    [
      'a later process, and a generated name',
      file('/cache.4f3a9c1b'),
      beside(caller('app', later)),
      null,
    ],
    [
      'a name that ends in the UID is fixed',
      file('/a-123456', { uid: 123456 }),
      beside(caller('app', { ...later, uid: 123456 })),
      'calls',
    ],
    [
      'the clock was set back',
      set({ changed: BOOT - 99, lastOp: BOOT - 99 }),
      beside(caller('app', later)),
      'calls',
    ],
    ['no access', set(), beside(caller('app', { uid: BOB })), null],
    [
      'access through CAP_IPC_OWNER',
      set(),
      beside(caller('app', { uid: BOB, capabilities: 1n << 15n })),
      'calls',
    ],
    ['another namespace', set(), beside(caller('app', { sharesIpcNamespace: false })), null],
    ['an ignored process', set(), beside(caller('app', { isIgnored: true })), null],
    ['one that is older than the job', set(), beside(caller('app', { isBystander: true })), null],
    ['a closed process of the owner', set(), beside(closed('app')), 'may not look into it'],
    ['a closed login helper', set(), beside(closed('ssh-agent')), null],
    ['a batch', set(), beside(live('node', { runsBatch: true })), 'ipckit batch'],
    ["Perl, and root's keyed set", KEYED, beside(perl()), 'perl calls semop'],
    ['Perl, and a segment that only its dead creator attached', segment(), beside(perl()), null],
    ["Perl, and a known program's set", APACHES, beside(perl()), null],
    ['PostgreSQL, and a segment that it does not list', file('/cache'), beside(postgres()), null],
    [
      'an extension of PostgreSQL',
      file('/cache'),
      beside(postgres({ code: [code('ext.so')] })),
      'ext.so',
    ],
    ["root's daemon, and a person's private set", ALICES, beside(caller('app')), null],
    [
      'unless she can hand the id over',
      ALICES,
      beside(caller('app', { hearsFrom: (uid) => uid === ALICE })),
      'calls',
    ],
    [
      'or it has workers as her',
      ALICES,
      beside(caller('app'), live('app', { uid: ALICE, isFork: true })),
      'calls',
    ],
    ["root's daemon, and her keyed set", ALICES_KEYED, beside(caller('app')), 'calls'],
    ['Perl that was there and never touched it', ALICES_KEYED, beside(perl()), null],
    ['Perl that came later', ALICES_KEYED, beside(perl(later)), 'calls'],
    ['PHP-FPM with a pool of hers', ALICES, beside(fpm([WWW, ALICE])), 'calls'],
    ['PHP-FPM without', ALICES, beside(fpm([WWW])), null],
    ['PHP-FPM whose pools are not known', ALICES, beside(fpm(undefined)), 'calls'],
    ['the record saw it abandoned', KEYED, { ...beside(perl()), history: abandoned }, null],
    ['a record with a hole', KEYED, { ...beside(perl()), history: withHole(abandoned) }, 'calls'],
    ['its maker ended well', KEYED, { ...beside(perl()), history: ended('client') }, 'calls'],
    [
      'its maker ended unseen',
      KEYED,
      { ...beside(perl()), history: history(past('x', { end: 'unknown' })) },
      'calls',
    ],
    [
      'a later user ended well',
      KEYED,
      {
        ...beside(perl()),
        history: history(past('x'), past('y', { end: 'exit 0', lastUsed: AFTER })),
      },
      'calls',
    ],
    [
      'it is in our own job, with the maker',
      KEYED,
      { ...beside(perl({ group: OWN_GROUP })), history: history(past('x', { group: OWN_GROUP })) },
      'calls',
    ],
  ],
  'given-away': [
    [
      'to a user with a static program',
      GIVEN,
      beside(live('app', { uid: WWW, mayCallUnseen: true })),
      'given to its user',
    ],
    ['whose calls would show', GIVEN, beside(live('app', { uid: WWW })), null],
    [
      'it was not given',
      set({ uid: WWW }),
      beside(live('app', { uid: WWW, mayCallUnseen: true })),
      null,
    ],
  ],
  'told-number': [
    [
      'the id, to a program with the call',
      set(),
      told(caller('app', later), 'id'),
      'it was given the id',
    ],
    ['to one without', set(), told(live('app', later), 'id'), null],
    [
      'the key as a number, which it may pass on',
      KEYED,
      told(live('app'), 'number'),
      'fits the key',
    ],
    ['to sleep', KEYED, told(live('sleep'), 'number'), null],
  ],
  'closed-file': [
    [
      'it started at about that time',
      written('/a'),
      beside(live('app', { started: MADE + 0.01, isInShmFolder: true })),
      'working directory',
    ],
    [
      'and the file has no contents',
      file('/a'),
      beside(live('app', { started: MADE, isInShmFolder: true })),
      null,
    ],
    [
      'its maker was ended by Ctrl-C',
      file('/a'),
      {
        ...beside(live('app', { isInShmFolder: true })),
        history: history(past('x', { end: 'SIGINT' })),
      },
      'working directory',
    ],
    [
      'it names another file',
      file('/a'),
      beside(live('ffmpeg', { namedShmPath: '/dev/shm/b' })),
      'told to use /dev/shm/b',
    ],
    ['it holds another', file('/a'), beside(live('monit', { heldFile: file('/b') })), 'holds /b'],
    [
      'it holds one of its earlier self',
      file('/a'),
      beside(live('monit', { ...later, heldFile: file('/b') })),
      'holds /b',
    ],
    [
      'it holds one of its own time',
      file('/a'),
      beside(live('monit', { ...later, heldFile: file('/b', { created: AFTER }) })),
      null,
    ],
    [
      'it holds one that it made a moment later',
      file('/a'),
      beside(live('app', { started: MADE + 0.1, heldFile: file('/b', { created: MADE + 0.2 }) })),
      null,
    ],
    ['it is there', file('/a'), beside(live('app', { isInShmFolder: true })), 'working directory'],
    ['a shell is there', file('/a'), beside(live('bash', { isInShmFolder: true })), null],
    ['a viewer', file('/a'), beside(live('tail', { namedShmPath: '/dev/shm/b' })), null],
    [
      "another user's file",
      file('/a', { uid: ALICE }),
      beside(live('app', { isInShmFolder: true })),
      null,
    ],
    [
      'a recognised file',
      file('/psm_0123abcd'),
      beside(live('app', { isInShmFolder: true })),
      null,
    ],
    [
      'the record saw it abandoned',
      file('/a'),
      { ...beside(live('app', { isInShmFolder: true })), history: abandoned },
      null,
    ],
  ],
  'written-file': [
    ['written as it started', written('/a'), beside(writer(MADE - 1)), 'just as it started'],
    ['only sized and mapped', file('/a'), beside(writer(MADE - 1)), null],
    [
      'it has not written that much',
      written('/a'),
      beside(writer(MADE - 1, { bytesWritten: 99 })),
      null,
    ],
    ['it is newer than the file', written('/a'), beside(writer(MADE + 1)), null],
    ['written long after its start', written('/a'), beside(writer(MADE - 30)), null],
    [
      'beside a file that is still rewritten',
      written('/a'),
      { ...beside(writer(MADE - 30)), files: status(NOW - 10) },
      'keeps rewriting /status',
    ],
    [
      'also by an old process',
      written('/a'),
      { ...beside(writer(BOOT)), files: status(NOW - 10) },
      'keeps rewriting /status',
    ],
    [
      'beside one that is replaced by renaming',
      written('/a'),
      { ...beside(writer(MADE - 30)), files: [written('/new', { created: NOW - 10 })] },
      'keeps rewriting /new',
    ],
    [
      'the rewriting has stopped',
      written('/a'),
      { ...beside(writer(MADE - 30)), files: status(MADE + 60) },
      null,
    ],
    [
      'the record saw it abandoned',
      written('/a'),
      { ...beside(writer(MADE - 1)), history: abandoned },
      null,
    ],
  ],
  'folder-server': [
    [
      'a server owns it',
      folder('/a/', { uid: WWW }),
      beside(live('nginx', { uid: WWW })),
      'may write to the folder',
    ],
    [
      'it may write to it',
      folder('/a/', { mode: 0o1777 }),
      beside(live('nginx', { uid: WWW })),
      'may write',
    ],
    ['it may not', folder('/a/'), beside(live('nginx', { uid: WWW })), null],
    [
      "a person's daemon",
      folder('/a/', { uid: ALICE }),
      beside(live('app', { uid: ALICE, isFork: true })),
      'may write',
    ],
    ["a person's editor", folder('/a/', { uid: ALICE }), beside(live('vim', { uid: ALICE })), null],
    ["root's daemon", folder('/a/'), beside(live('app', { isFork: true })), null],
  ],
  'blind-spot': [
    ['it could not be read', set(), { whyUnread: 'we may not read it' }, 'we may not read it'],
    ['hidepid', set(), { host: { whyHidden: 'hidepid' } }, 'hidepid'],
    [
      "hidepid, and the caller's own set",
      set({ uid: ALICE }),
      { host: { whyHidden: 'hidepid', callerUid: ALICE } },
      null,
    ],
    [
      'but her queue may have a waiter',
      queue({ uid: ALICE }),
      { host: { whyHidden: 'hidepid', callerUid: ALICE } },
      'hidepid',
    ],
    [
      "the host's objects in a container",
      set(),
      { host: { sharesIpcWithHost: true } },
      'a process of the host',
    ],
    [
      'no lease, and closed processes',
      file('/a'),
      { lease: 'untested', host: { hasUnseenHolders: true } },
      'every process',
    ],
    [
      'no lease, in a container',
      file('/a'),
      { lease: 'inexact', host: { isInContainer: true, hasOwnIpc: true } },
      'outside our PID namespace',
    ],
    [
      'a queue of a namespace that was handed down',
      file('/a', { kind: 'msg' }),
      { lease: 'untested', host: { isInContainer: true } },
      'outside',
    ],
    [
      "a queue of the container's own",
      file('/a', { kind: 'msg' }),
      { lease: 'untested', host: { isInContainer: true, hasOwnIpc: true } },
      null,
    ],
    [
      'a lease sees them all',
      file('/a'),
      { host: { hasUnseenHolders: true, isInContainer: true } },
      null,
    ],
  ],
  'no-pid': [
    ['never used', KEYED, never, 'no PID'],
    ['a sibling has leaked', KEYED, { ...never, leakedSibling: 'shm:3' }, null],
    ['its maker was killed', KEYED, { ...never, history: abandoned }, null],
    ['in a record with a hole', KEYED, { ...never, history: withHole(abandoned) }, 'no PID'],
    [
      'its maker ended well',
      KEYED,
      { ...never, history: ended('ipcmk') },
      'ipcmk may have made it for a later command',
    ],
    [
      'in the job that runs clean',
      KEYED,
      { ...never, history: ended('ipcmk', { group: OWN_GROUP }) },
      null,
    ],
    ['nobody can look it up', set(), { ...never, history: ended('app') }, null],
  ],
};
