// How many ordinary leaks `clean` finds among the daemons of an ordinary server.
import { expect } from 'vitest';
import { compiled, PYTHON, start } from '../support/run';
import { BUSY_HOST_NEEDS, PERSON, startBusyHost } from './busy-host';
import { expectQuietDoctor, recording, refs, removals, withoutRecord, withRecord } from './harness';

/** Makes what its first argument says, with a key or name from its second, and is killed. */
const CRASH = `#include <signal.h>
  #include <string.h>
  #include <sys/stat.h>
  int main(int count, char **arguments) {
    char *what = arguments[1], *owner = arguments[2], name[64];
    int is(char *word) { return strcmp(what, word) == 0; }
    umask(0);
    sprintf(name, is("numbered") ? "/%s-%s.%d" : "/%s-%s", owner, what, getpid());
    key_t key = is("keyed") ? ftok(owner, 'c') : IPC_PRIVATE;
    if (is("keyed") || is("private")) {
      memset(shmat(shmget(key, 4096, IPC_CREAT | 0666), NULL, 0), 1, 1);
      semop(semget(key, 1, IPC_CREAT | 0666), &(struct sembuf){.sem_op = 1}, 1);
    }
    if (is("keyed")) {
      long message[2] = {1};
      int queue = msgget(key, IPC_CREAT | 0666);
      msgsnd(queue, message, 1, 0);
      msgrcv(queue, message, 1, 0, 0);
    }
    if (is("named") || is("numbered")) {
      int file = shm_open(name, O_CREAT | O_RDWR, 0666);
      ftruncate(file, 65536);
      memset(mmap(NULL, 65536, PROT_WRITE, MAP_SHARED, file, 0), 1, 1);
    }
    if (is("semaphore")) sem_open(name, O_CREAT, 0666, 1);
    if (is("queue")) mq_open(name, O_CREAT | O_RDWR, 0666, NULL);
    raise(SIGKILL);
  }`;

const SCRIPTS = {
  'crash.py': `import multiprocessing.shared_memory, os, signal
memory = multiprocessing.shared_memory.SharedMemory(create=True, size=65536)
lock = multiprocessing.get_context("spawn").Lock()
os.killpg(0, signal.SIGKILL)`,
  'crash.php': `<?php
    $key = ftok($argv[1], 'h');
    sem_acquire($lock = sem_get($key));
    shm_put_var(shm_attach($key), 1, 'half done');
    posix_kill(getmypid(), 9);`,
  'crash.pl': `use IPC::SysV qw(ftok IPC_CREAT);
    my $key = ftok($ARGV[0], ord 'p');
    shmwrite shmget($key, 4096, IPC_CREAT | 0666), 'half done', 0, 9;
    semop semget($key, 1, IPC_CREAT | 0666), pack 's!3', 0, 1, 0;
    kill KILL => $$;`,
};

/** Gives the refs of 18 leaks of root's and 18 of an ordinary user's, each with what made it. */
async function leak(site) {
  const crash = compiled('crash', CRASH);
  const sorts = ['keyed', 'private', 'named', 'numbered', 'semaphore', 'queue'];
  const commands = {
    ...Object.fromEntries(sorts.map((sort) => [sort, [crash, sort]])),
    python: [PYTHON, 'crash.py'],
    php: ['php8.2', 'crash.php'],
    perl: ['perl', 'crash.pl'],
    ipcmk: ['sh', '-c', 'export PATH=/usr/bin; ipcmk -M 4096; ipcmk -S 1; ipcmk -Q'],
  };
  site.write({ ...SCRIPTS, root: '', person: '' });
  const earlier = refs();
  const leaks = new Map();
  for (const [owner, uid] of Object.entries({ root: 0, person: PERSON })) {
    for (const [sort, command] of Object.entries(commands)) {
      const user = ['setpriv', `--reuid=${uid}`, `--regid=${uid && 100}`, '--clear-groups'];
      await start([...user, ...command, owner], { cwd: site.folder }).done;
      for (const ref of refs())
        if (!earlier.includes(ref) && !leaks.has(ref)) leaks.set(ref, `${owner} ${sort}`);
    }
  }
  return leaks;
}

recording(
  ...BUSY_HOST_NEEDS,
  'gcc',
  'php8.2',
)('a busy host: clean finds most of 36 leaks, and takes nothing else', async () => {
  const site = await startBusyHost();
  const needed = refs();
  expectQuietDoctor('the busy host');
  const leaks = await leak(site);
  expect(leaks.size).toBe(36);

  const missed = (rows) =>
    [...leaks].flatMap(([leak, sort]) => (rows.some(({ ref }) => ref === leak) ? [] : sort));
  const plan = removals(withoutRecord, '--dry-run');
  const removed = removals(withRecord);
  for (const rows of [plan, removed]) expect(rows.filter(({ ref }) => !leaks.has(ref))).toEqual([]);
  expect(plan.length, `missed without the record: ${missed(plan)}`).toBeGreaterThanOrEqual(21);
  expect(removed.length, `missed with the record: ${missed(removed)}`).toBeGreaterThanOrEqual(30);
  expect(refs()).toEqual(expect.arrayContaining(needed));
});
