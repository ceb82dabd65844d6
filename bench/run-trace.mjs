// `run --trace` beside plain strace, which stops the job at the same calls and writes to a file.
import assert from 'node:assert/strict';
import { python, run } from './harness.mjs';

const JOB = python(`
for _ in range(1000): os.waitpid(os.posix_spawn("/bin/true", ["true"], {}), 0)
for i in range(100000): os.close(os.open(f"files/{i}", os.O_RDONLY))
shmget()`);

/** Taken from the strace that ipckit starts, so that the two sides cannot drift apart. */
const SAVE_FILTER = `ipckit run --trace -- sh -c 'cat /proc/$(sed -n "s/^TracerPid:\\s*//p" /proc/$$/status)/cmdline' |
  grep -z '^--trace=' | tr -d '\\0' > filter`;

export const CASES = [
  {
    work: '`run --trace`, 1,000 processes and 100,000 opens',
    against: '`strace -f --seccomp-bpf` with the same filter',
    ceiling: 1.2,
    goal: 1.1,
    runs: 3,
    prepare: `mkdir -p files; (cd files; seq 0 99999 | xargs touch); ${SAVE_FILTER}`,
    reset: 'ipcrm -a; rm -f strace.log',
    ours: ['ipckit', 'run', '--trace', '--no-fail', '--report', 'leaks.json', '--', ...JOB],
    theirs: [
      'sh',
      '-c',
      'exec strace -f --seccomp-bpf "$(cat filter)" -o strace.log "$@"',
      '-',
      ...JOB,
    ],
    compare() {
      run(CASES[0].ours);
      const leaks = JSON.parse(run('cat leaks.json'));
      assert.deepEqual(
        leaks.map(({ action, creator }) => [action, creator.command.split(' ')[0]]),
        [['removed', JOB[0]]],
      );
    },
  },
];
