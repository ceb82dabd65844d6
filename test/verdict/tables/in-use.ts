// Each row is a title, an object, the facts, and what the rule then says. `null` is nothing.
import {
  AFTER,
  ALICE,
  BOB,
  caller,
  file,
  folder,
  history,
  live,
  MQM,
  past,
  queue,
  recorded,
  segment,
  set,
  withHole,
} from '../scene';

const held = (how, ...pids) => ({
  holders: pids.map((pid) => ({ how, process: { pid, name: 'app' } })),
});
const mention = (process, by, of) => ({ mentions: [{ process, by, of, path: '/etc/app' }] });
const pmon = (sid, fields) => ({ processes: [live(`ora_pmon_${sid}`, fields)] });
const JOX = file('/JOXSHM_EXT_0_ORCL_1234');
const KEYED = set({ key: 0x4a0112f3, uid: ALICE });
const maker = past('app', { pid: 100, end: 'running' });
const ignored = { isIgnored: true };

export default {
  holder: [
    ['attached', segment(), held('attached', 5), 'attached by PID 5 (app)'],
    ['open', file('/a'), held('open', 5, 6), 'open in PID 5 (app)'],
    ['a blocked receiver', queue(), held('receiving', 5), 'awaited by PID 5'],
    ['many are counted', file('/a'), held('mapped', 1, 2, 3, 4, 5), '2 more'],
    ['nobody', segment(), {}, null],
  ],
  'folder-use': [
    ['a mount needs it', folder('/a/'), { folderUse: 'it is a layer' }, 'it is a layer'],
    ['nothing does', folder('/a/'), {}, null],
  ],
  'kernel-count': [
    ['an unseen attachment', segment({ attached: 2 }), {}, '2 attachments'],
    ['an unseen waiter', set(), { waiters: 1 }, '1 waiter'],
    ['a lease is refused', file('/a'), { lease: 'held' }, 'open or mapped'],
    ['a lease is granted', file('/a'), { lease: 'free' }, null],
  ],
  kept: [
    ["podman's lock", file('/libpod_lock'), {}, 'podman keeps it on purpose'],
    ["a set of IBM MQ's user", set({ uid: MQM }), {}, 'ibmmq keeps it'],
    [
      'a server lists it',
      file('/a'),
      { listedBy: { controlSegment: { server: 'S' } } },
      'S server',
    ],
    ['a known name that nobody keeps', file('/PostgreSQL.123'), {}, null],
  ],
  'live-instance': [
    ['its instance runs', JOX, pmon('ORCL'), 'ORCL'],
    ['in the other case, and restarted', JOX, pmon('orcl', { started: AFTER }), 'ORCL'],
    ['only another runs', JOX, pmon('TEST'), null],
    ['it runs on another /dev/shm', JOX, pmon('ORCL', { sharesShmFolder: false }), null],
  ],
  'recorded-pid': [
    ['its creator runs', segment(), { recorded: recorded('live') }, 'creator, PID 50, is running'],
    [
      'is stopped',
      set(),
      { recorded: [{ ...recorded('live')[0], halt: () => 'stopped' }] },
      'is stopped',
    ],
    ['a newer process has the PID', segment(), { recorded: recorded('reused') }, null],
  ],
  tie: [
    [
      'a key in an argument',
      KEYED,
      mention(live('x'), 'command line', 'key'),
      'its key is in the command line',
    ],
    [
      'an exported ref',
      queue(),
      mention(live('sleep'), 'environment', 'ref'),
      'its ref is in the environment',
    ],
    ['a slot of sem run', set(), mention(live('x', ignored), 'slot', 'ref'), 'holds a slot'],
    [
      'an ftok file',
      KEYED,
      mention(live('x', { uid: ALICE }), 'ftok file', 'key'),
      'fits /etc/app',
    ],
    [
      'not for one who has no access',
      KEYED,
      mention(live('x', { uid: BOB }), 'ftok file', 'key'),
      null,
    ],
    [
      'a number for a program with the call',
      KEYED,
      mention(caller('x'), 'command line', 'number'),
      'its key',
    ],
    ['a number for a script', KEYED, mention(live('bash'), 'command line', 'number'), 'its key'],
    [
      'a number for an unrelated program',
      KEYED,
      mention(live('sleep'), 'command line', 'number'),
      null,
    ],
    ['a plain id', set(), mention(caller('x'), 'command line', 'id'), null],
    ['an ignored process', KEYED, mention(live('x', ignored), 'command line', 'key'), null],
    [
      'another namespace',
      KEYED,
      mention(live('x', { sharesIpcNamespace: false }), 'environment', 'key'),
      null,
    ],
  ],
  'live-user': [
    [
      'its maker runs',
      set(),
      { history: history(maker), processes: [live('app')] },
      'made it, and is running',
    ],
    [
      'a record with a hole still protects',
      set(),
      { history: withHole(history(undefined, maker)), processes: [live('app')] },
      'used it',
    ],
    [
      'a user started after the processes were read',
      set(),
      { history: history(past('x'), maker) },
      'used it',
    ],
    [
      'its PID was reused in a hole',
      set(),
      { history: withHole(history(maker)), processes: [live('app', { started: AFTER })] },
      null,
    ],
    [
      'the script that runs clean',
      file('/a'),
      {
        history: history({ ...maker, program: 'bash' }),
        processes: [live('bash', { isAncestor: true })],
      },
      null,
    ],
    [
      'a program that runs clean',
      file('/a'),
      { history: history(maker), processes: [live('app', { isAncestor: true })] },
      'made it',
    ],
    [
      'an ignored user',
      set(),
      { history: history(past('x'), maker), processes: [live('app', ignored)] },
      null,
    ],
    [
      'an ignored maker',
      set(),
      { history: history(maker), processes: [live('app', ignored)] },
      'made it',
    ],
  ],
  sibling: [
    [
      'one is in use',
      set(),
      { busySibling: { ref: 'shm:3', reason: 'attached' } },
      'shm:3, which is in use: attached',
    ],
    ['none is', set(), {}, null],
  ],
};
