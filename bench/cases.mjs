// Each case does the same work two ways. `prepare` runs once, `reset` before every run, and
// `check` after every run; `compare` checks output that is thrown away while timing. `ceiling` and
// `goal` are for the packaged build's time as a share of its peer's.
import assert from 'node:assert/strict';
import { python, run } from './harness.mjs';

const FULL_TABLES = python(`
for i in range(32000): msgget(i + 1); semget(i + 1)
for i in range(4096): shmget(i + 1)`);
const FEW = python('leak_all()');
const EMPTY_SCRIPT = [process.execPath, 'empty.cjs'];
const LSIPC = { q: 'USEDBYTES', s: 'NSEMS', m: 'SIZE' };
const lsipc = Object.entries(LSIPC).map(
  ([kind, size]) => `lsipc -${kind} --json -o KEY,ID,OWNER,PERMS,CTIME,${size}`,
);
const OUR_LS = 'ipckit ls --sysv --json -o key,id,owner,mode,changed,bytes';

const sameAsIpcs = () => assert.equal(run('ipckit ipcs'), run('ipcs'));
const noSysvLeft = () => assert.doesNotMatch(run('ipcs'), /0x/);

const PYTHON_SENDER = `import sys, sysv_ipc
queue = sysv_ipc.MessageQueue(5)
for line in sys.stdin.buffer: queue.send(line[:-1])`;
const PYTHON_RECEIVER = `import sys, sysv_ipc
queue, write = sysv_ipc.MessageQueue(5), sys.stdout.buffer.write
for _ in range(200000): write(queue.receive()[0] + b"\\n")`;

const FILL_SEGMENT = 'ipckit shm create 0x5 --size 1G; ipckit shm write 0x5 < /dev/shm/file';

function catCase(family, create, ref, prefix = '') {
  return {
    work: `\`shm cat\`, 1 GiB, ${family}`,
    against: '`cat` of a tmpfs file',
    ceiling: 1.2,
    goal: 0.8,
    runs: 7,
    prepare: `head -c 1G /dev/urandom > /dev/shm/file; ${create}`,
    ours: `${prefix}ipckit shm cat ${ref} | cat`,
    theirs: 'cat /dev/shm/file | cat',
    compare: () => run(`${prefix}ipckit shm cat ${ref} | cmp - /dev/shm/file`),
  };
}

export const CASES = [
  {
    work: '`ipcs`, few objects',
    against: 'empty Node script',
    ceiling: 'no slower',
    goal: 0.25,
    runs: 101,
    prepare: FEW,
    ours: ['ipckit', 'ipcs'],
    theirs: EMPTY_SCRIPT,
    compare: sameAsIpcs,
  },
  {
    work: '`ipcs`, few objects',
    against: 'util-linux',
    runs: 51,
    prepare: FEW,
    ours: ['ipckit', 'ipcs'],
    theirs: ['ipcs'],
    compare: sameAsIpcs,
  },
  {
    work: '`ls`, few objects',
    against: 'empty Node script',
    ceiling: 0.7,
    goal: 0.35,
    runs: 101,
    prepare: FEW,
    ours: ['ipckit', 'ls'],
    theirs: EMPTY_SCRIPT,
    compare: () =>
      assert.equal(run('ipckit ls --no-headings | grep -c -e "^...:[0-9]" -e "^s..:/"'), '5'),
  },
  {
    work: '`sem post`, few objects',
    against: 'empty Node script',
    ceiling: 0.7,
    goal: 0.35,
    runs: 101,
    prepare: python('leak_all(); semget(5)'),
    ours: ['ipckit', 'sem', 'post', '0x5'],
    theirs: EMPTY_SCRIPT,
    compare() {
      run('ipckit sem post 0x5');
      assert.equal(run(python('out(ctl("sem", semget(5), GETVAL))')), '1');
    },
  },
  {
    work: '`msg recv`, with one wait of 2 ms',
    against: 'empty Node script',
    runs: 51,
    prepare: python('msgget(5)'),
    ours: ['sh', '-c', 'ipckit msg recv 0x5 --timeout 2ms; [ $? = 3 ]'],
    theirs: EMPTY_SCRIPT,
  },
  {
    work: '`ipcs`, 68,096 objects',
    against: 'util-linux',
    ceiling: 'no slower',
    goal: 0.15,
    mostMegabytes: 150,
    runs: 11,
    prepare: FULL_TABLES,
    ours: ['ipckit', 'ipcs'],
    theirs: ['ipcs'],
    compare: sameAsIpcs,
  },
  {
    work: '`ls --json`, six columns, 68,096',
    against: '`lsipc --json`',
    ceiling: 'no slower',
    goal: 0.3,
    runs: 11,
    prepare: FULL_TABLES,
    ours: OUR_LS,
    theirs: lsipc.join('; '),
    compare() {
      const identify = ({ key, id, owner }) => `${key} ${id} ${owner}`;
      const theirs = lsipc.flatMap((command) => Object.values(JSON.parse(run(command)))[0]);
      assert.deepEqual(JSON.parse(run(OUR_LS)).map(identify), theirs.map(identify));
    },
  },
  {
    work: '`ipcrm -a`, 68,096',
    against: 'util-linux',
    ceiling: 0.9,
    goal: 0.6,
    runs: 9,
    reset: FULL_TABLES,
    ours: ['ipckit', 'ipcrm', '-a'],
    theirs: ['ipcrm', '-a'],
    check: noSysvLeft,
  },
  {
    work: '200,000 messages streamed',
    against: "Python's sysv_ipc",
    runs: 9,
    prepare: "seq -f %063.0f 200000 > lines; perl -e 'msgget(5, 01600)'",
    reset: 'rm -f received',
    theirs: `/usr/bin/python3 -c '${PYTHON_SENDER}' < lines & /usr/bin/python3 -c '${PYTHON_RECEIVER}' > received; wait $!`,
    ceiling: 0.9,
    goal: 0.5,
    ours: 'ipckit msg send 0x5 --lines < lines & ipckit msg recv 0x5 --count 200000 > received; wait $!',
    check: () => run('cmp lines received'),
  },
  catCase('System V', FILL_SEGMENT, '0x5'),
  catCase('System V, unprivileged', FILL_SEGMENT, '0x5', 'setpriv --bounding-set=-all '),
  catCase('POSIX', 'true', '/file'),
  {
    work: '`clean`, 100,000 files',
    against: '`find -delete`',
    runs: 5,
    reset: python('for i in range(100000): os.close(shm_open(f"/leak-{i}"))'),
    theirs: ['find', '/dev/shm', '-type', 'f', '-delete'],
    check: () => assert.equal(run('ls -A /dev/shm'), ''),
    ceiling: 4,
    goal: 2,
    mostMegabytes: 300,
    ours: ['ipckit', 'clean', '--yes', '--older-than', '0'],
  },
  {
    work: "`ls -q \\| rm -`, one user's 2,000 sets",
    against: '`ipcs \\| awk` and an `ipcrm` loop',
    runs: 5,
    reset: python('for i in range(2000): semget()'),
    ours: 'ipckit ls sem --owner root -q | ipckit rm -',
    theirs: `for id in $(ipcs -s | awk '$3 == "root" { print $2 }'); do ipcrm -s "$id"; done`,
    check: noSysvLeft,
  },
];
