// Scripts that keep a name or an id for later.
import { expect } from 'vitest';
import { PYTHON } from '../support/run';
import { PYTHON_PACKAGES, SYSV_IPC, tryPrograms } from './harness';

/** A Python program that runs `before`, waits, runs `after`, and reports its variable `result`. */
const pythonTrial = ({ head, before, after, gives, ...trial }) => ({
  needs: [],
  files: {
    'main.py': [
      'import multiprocessing, os, pathlib, time',
      ...head,
      'if __name__ == "__main__":',
      ...[
        ...before,
        'pathlib.Path("ready").touch()',
        'while not os.path.exists("go"): time.sleep(0.05)',
        ...after,
        'pathlib.Path("result").write_text(str(result))',
      ].map((line) => `    ${line}`),
    ].join('\n'),
  },
  async start(site) {
    site.launch(`${PYTHON} main.py`);
    await site.waitFor('test -e ready');
  },
  works: async (site) => expect(await site.resume()).toBe(gives),
  ...trial,
});

const shareable = (title, clientStatus) => ({
  title,
  needs: ['/usr/share/perl5/IPC/Shareable.pm'],
  files: {
    'daemon.pl': `use IPC::Shareable;
        my $knot = tie my %board, 'IPC::Shareable', { key => 'BORD', create => 1 };
        $board{visits} = 1;
        open my $ready, '>', 'ready';
        select undef, undef, undef, 0.05 until -e 'go';
        $knot->lock or die "cannot lock: $!";
        $board{visits}++;
        $knot->unlock;
        open my $result, '>', 'result';
        print $result "$board{visits} $board{note}{from}";`,
    // The inner hash gets a segment and a set of its own, of which the daemon knows nothing yet.
    'client.pl': `use IPC::Shareable;
        my $knot = tie my %board, 'IPC::Shareable', { key => 'BORD' };
        $knot->lock;
        $board{visits}++;
        $knot->unlock;
        $board{note} = { from => 'client' };
        exit ${clientStatus};`,
  },
  async start(site) {
    site.launch('perl daemon.pl');
    await site.waitFor('test -e ready');
    expect(site.attempt('perl client.pl')).toMatchObject({ status: clientStatus, stderr: '' });
  },
  works: async (site) => expect(await site.resume()).toBe('3 client'),
});

tryPrograms([
  // A writer dies halfway through a change, which the next read undoes from the journal.
  pythonTrial({
    title: 'SQLite',
    head: [
      'import sqlite3',
      'def connect(): return sqlite3.connect("/dev/shm/app.db", isolation_level=None)',
    ],
    before: [
      'setup = connect()',
      'setup.execute("create table t(v, pad)")',
      'setup.executemany("insert into t values (1, zeroblob(1000))", [()] * 500)',
      'setup.close()',
      'time.sleep(2.1)',
      'if os.fork() == 0:',
      '    writer = connect()',
      '    writer.executescript("pragma cache_size = 10; begin; update t set v = 5")',
      '    os._exit(0)',
      'os.wait()',
      'assert os.path.getsize("/dev/shm/app.db-journal")',
      'reader = connect()',
    ],
    after: ['result = reader.execute("select sum(v) from t").fetchone()[0]'],
    gives: '500',
  }),
  pythonTrial({
    title: 'Python SharedMemory',
    program: 'python',
    head: [
      'from multiprocessing.shared_memory import SharedMemory',
      'def fetch(name):',
      '    memory = SharedMemory(name)',
      '    return bytes(memory.buf[:6]).decode()',
    ],
    before: [
      'memory = SharedMemory(create=True, size=65536)',
      'memory.buf[:6] = b"parked"',
      'memory.close()',
    ],
    after: ['result = multiprocessing.get_context("spawn").Pool(1).apply(fetch, [memory.name])'],
    gives: 'parked',
  }),
  pythonTrial({
    title: 'Python locks',
    program: 'python',
    head: ['def answer(lock, queue, word):', '    with lock: queue.put(word)'],
    before: [
      'contexts = {way: multiprocessing.get_context(way) for way in ["spawn", "forkserver"]}',
      'tools = {way: (each.Lock(), each.Queue()) for way, each in contexts.items()}',
    ],
    after: [
      'for way, each in contexts.items(): each.Process(target=answer, args=(*tools[way], way)).start()',
      'result = " ".join(queue.get() for _, queue in tools.values())',
    ],
    gives: 'spawn forkserver',
  }),
  pythonTrial({
    title: 'Python sysv_ipc',
    needs: [SYSV_IPC],
    head: [
      'import sysv_ipc',
      'def in_child(work):',
      '    child = multiprocessing.Process(target=work)',
      '    child.start(); child.join()',
    ],
    before: [
      'queue = sysv_ipc.MessageQueue(None, sysv_ipc.IPC_CREX)',
      'count = sysv_ipc.Semaphore(None, sysv_ipc.IPC_CREX)',
      'in_child(lambda: (queue.send("job"), count.release()))',
    ],
    after: ['result = f"{queue.receive()[0].decode()} {count.value}"'],
    gives: 'job 1',
  }),
  pythonTrial({
    title: 'joblib',
    program: 'joblib',
    needs: [`${PYTHON_PACKAGES}/joblib`],
    head: ['from joblib.externals.loky import get_reusable_executor'],
    // Idle workers end, and their successors open the pool's semaphores by name.
    before: [
      'pool = get_reusable_executor(max_workers=1, timeout=0.2)',
      'worker = pool.submit(os.getpid).result()',
      'while os.path.exists(f"/proc/{worker}"): time.sleep(0.05)',
    ],
    after: ['result = pool.submit(pow, 2, 10).result()'],
    gives: '1024',
  }),
  pythonTrial({
    title: 'Qt',
    needs: [`${PYTHON_PACKAGES}/PySide2`],
    head: [
      'from PySide2.QtCore import QSystemSemaphore',
      'def give(): QSystemSemaphore("seats").release()',
    ],
    // The set's last user is a process that has ended.
    before: [
      'seats = QSystemSemaphore("seats", 1, QSystemSemaphore.Create)',
      'child = multiprocessing.Process(target=give)',
      'child.start(); child.join()',
    ],
    // Qt makes a lost set again without a word, so count on its id.
    after: [
      'ids = lambda: [row.split()[1] for row in open("/proc/sysvipc/sem")]',
      'before = ids()',
      'result = seats.acquire() and ids() == before',
    ],
    gives: 'True',
  }),
  {
    title: 'Python `SharedMemory`, handed on by a maker that then failed',
    needs: [],
    files: {
      'service.py': [
        'import os, time',
        'from multiprocessing.shared_memory import SharedMemory',
        'open("ready", "w")',
        'while not os.path.exists("go"): time.sleep(0.05)',
        'block = SharedMemory(open("name").read())',
        'print(block.buf[0], file=open("result", "w"))',
      ].join('\n'),
      'maker.py': [
        'from multiprocessing import resource_tracker, shared_memory',
        'block = shared_memory.SharedMemory(create=True, size=1); block.buf[0] = 42',
        'resource_tracker.unregister(block._name, "shared_memory")',
        'open("name", "w").write(block.name); exit(1)',
      ].join('\n'),
    },
    async start(site) {
      site.launch('/usr/bin/python3 service.py');
      await site.waitFor('rm ready');
      expect(site.attempt('setsid -w /usr/bin/python3 maker.py').status).toBe(1);
    },
    works: async (site) => expect(await site.resume()).toBe('42'),
  },
  shareable('Perl IPC::Shareable', 0),
  shareable('Perl IPC::Shareable, after a client failed', 1),
]);
