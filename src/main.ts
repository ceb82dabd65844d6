// Picks the program or command, and loads only that.
import { writeSync } from 'node:fs';
import type { Runtime } from './libc/runtime';

/** The bundle for each command, by the words that name it. The build fills it in. */
declare const BUNDLES: Record<string, string | undefined>;

const REPLACEMENTS = ['ipcs', 'ipcrm', 'ipcmk'];

interface Program {
  /** `skip` is the number of arguments that chose it. Gives the exit status. */
  main(skip: number): number | Promise<number>;
}

function choose(): [bundle: string, skip: number] {
  const [, path = '', ...args] = process.argv;
  const name = path.slice(path.lastIndexOf('/') + 1);
  if (REPLACEMENTS.includes(name)) return [name, 0];
  for (const count of [1, 2]) {
    const bundle = BUNDLES[JSON.stringify(args.slice(0, count))];
    if (bundle) return [bundle, count];
  }
  // Global options, help and mistakes.
  return ['all', 0];
}

function dispatch(runtime: Runtime): number | Promise<number> {
  if (process.platform !== 'linux') {
    writeSync(2, `ipckit: this tool works on Linux only, and this is ${process.platform}\n`);
    return 1;
  }
  const [bundle, skip] = choose();
  return (runtime.load(bundle) as Program).main(skip);
}

/** Gives the error, unless it was closed already. */
function close(runtime: Runtime, fd: number): string | undefined {
  try {
    runtime.close(fd);
    return undefined;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    return code === 'EBADF' ? undefined : message.replace(/, close$/, '');
  }
}

function exit(runtime: Runtime, outcome: number): never {
  // On exit a runtime resets the terminal to how it found it, which would upset a pager that has
  // set it up since. It skips descriptors that are closed.
  close(runtime, 0);
  // NFS and quotas may report a failed write only now.
  const error = close(runtime, 1);
  try {
    if (error) writeSync(2, `ipckit: write error: ${error}\n`);
  } catch {
    // The status says it too.
  }
  close(runtime, 2);
  const status = outcome || (error ? 1 : 0);
  // Nothing is left to flush or to tear down, and `process.exit` spends a millisecond on it.
  (process as { reallyExit?: (status: number) => void }).reallyExit?.(status);
  process.exit(status);
}

export function main(runtime: Runtime): void {
  // This signal does not end ipckit. With no listener, it could open a debugger's port.
  process.on('SIGUSR1', () => undefined);
  runtime.start();
  const outcome = dispatch(runtime);
  if (typeof outcome === 'number') exit(runtime, outcome);
  else void outcome.then((status) => exit(runtime, status));
}
