import { closeSync, writeSync } from 'node:fs';

const REPLACEMENTS = ['ipcs', 'ipcrm', 'ipcmk'];

/** Picks the program by the name it was started under, and loads only that. */
async function dispatch(): Promise<number> {
  if (process.platform !== 'linux') {
    writeSync(2, `ipckit: this tool works on Linux only, and this is ${process.platform}\n`);
    return 1;
  }
  const [, path = '', first = ''] = process.argv;
  const name = path.slice(path.lastIndexOf('/') + 1);
  if (REPLACEMENTS.includes(name)) return (await import('./compat/main')).main(name, 0);
  if (REPLACEMENTS.includes(first)) return (await import('./compat/main')).main(first, 1);
  return (await import('./commands/main')).main();
}

function exit(status: number): never {
  // On exit Node resets the terminal to how it found it, which would upset a pager that has set
  // it up since. It skips descriptors that are closed.
  for (const fd of [0, 1, 2]) {
    try {
      closeSync(fd);
    } catch {
      // Already closed.
    }
  }
  process.exit(status);
}

// Without a listener, SIGUSR1 opens a debugger port that any local user can reach. A signal that
// came while Node was starting may have opened it already.
process.on('SIGUSR1', () => undefined);
(process as { _debugEnd?: () => void })._debugEnd?.();

void dispatch().then(exit);
