// Picks the program or command, and loads only that.
import { closeSync, fstatSync, readFileSync, statSync, writeSync } from 'node:fs';

// Filled in by the build.
declare const BUILT_WITH: string;
/** The bundle for each command, by the words that name it. */
declare const BUNDLES: Record<string, string | undefined>;
/** What the executable of the tarball and the deb has in place of dist/. */
declare const EMBEDDED:
  | { bundles: Record<string, Bundle>; builtins: Record<string, (() => unknown) | undefined> }
  | undefined;

const embedded = typeof EMBEDDED === 'undefined' ? undefined : EMBEDDED;

const REPLACEMENTS = ['ipcs', 'ipcrm', 'ipcmk'];

/** Gives its exports. */
type Bundle = (require: (id: string) => unknown, folder: string) => unknown;

interface Program {
  /** `skip` is the number of arguments that chose it. Gives the exit status. */
  main(skip: number): number | Promise<number>;
}

/**
 * Compiling takes longer than most commands do, so the build saves V8's bytecode. V8 hardly checks
 * where bytecode came from, and can crash on another build's, so only the same Node may use it.
 */
function savedBytecode(bundle: string): Buffer | undefined {
  try {
    const isSameNode =
      BUILT_WITH === `${process.version} ${process.arch} ${statSync(process.execPath).size}`;
    return isSameNode ? readFileSync(`${__dirname}/${bundle}.cache`) : undefined;
  } catch {
    return undefined;
  }
}

function fromDist(bundle: string): Bundle {
  const { Script } = module.require('node:vm') as typeof import('node:vm');
  const filename = `${__dirname}/${bundle}.js`;
  const cachedData = savedBytecode(bundle);
  const script = new Script(readFileSync(filename, 'utf8'), { filename, cachedData });
  return script.runInThisContext() as Bundle;
}

function requireForBundle(id: string): unknown {
  if (id.startsWith('bundle:')) return load(id.slice('bundle:'.length));
  if (!embedded) return module.require(id);
  // Bun would look for anything else in the current folder.
  const builtin = embedded.builtins[id];
  if (!builtin) throw new Error(`${id} is not in this package`);
  return builtin();
}

function load(bundle: string): unknown {
  return (embedded?.bundles[bundle] ?? fromDist(bundle))(requireForBundle, __dirname);
}

const bunGaps = () => load('bun-gaps') as typeof import('./libc/bun-gaps');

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

function dispatch(): number | Promise<number> {
  if (process.platform !== 'linux') {
    writeSync(2, `ipckit: this tool works on Linux only, and this is ${process.platform}\n`);
    return 1;
  }
  const folder = embedded && process.env.IPCKIT_FOLDER;
  if (folder) bunGaps().returnToFolder(Number(folder));
  const [bundle, skip] = choose();
  return (load(bundle) as Program).main(skip);
}

/** Gives the error, unless it was closed already. */
function close(fd: number): string | undefined {
  try {
    if (embedded && fd === 1 && fstatSync(fd).isFile()) bunGaps().closeOrThrow(fd);
    else closeSync(fd);
    return undefined;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    return code === 'EBADF' ? undefined : message.replace(/, close$/, '');
  }
}

function exit(outcome: number): never {
  // On exit Node resets the terminal to how it found it, which would upset a pager that has set
  // it up since. It skips descriptors that are closed.
  close(0);
  // NFS and quotas may report a failed write only now.
  const error = close(1);
  try {
    if (error) writeSync(2, `ipckit: write error: ${error}\n`);
  } catch {
    // The status says it too.
  }
  close(2);
  const status = outcome || (error ? 1 : 0);
  // Nothing is left to flush or to tear down, and `process.exit` spends a millisecond on it.
  (process as { reallyExit?: (status: number) => void }).reallyExit?.(status);
  process.exit(status);
}

// Without a listener, SIGUSR1 opens a debugger port that any local user can reach. A signal that
// came while Node was starting may have opened it already.
process.on('SIGUSR1', () => undefined);
(process as { _debugEnd?: () => void })._debugEnd?.();

const outcome = dispatch();
if (typeof outcome === 'number') exit(outcome);
else void outcome.then(exit);
