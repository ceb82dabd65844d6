// The npm package: Node runs the bundles in dist/.
import { closeSync, readFileSync, statSync } from 'node:fs';
import { Script } from 'node:vm';
import { runBundle, type Bundle, type Runtime } from './runtime';

/** Which Node the build ran on. It fills this in. */
declare const BUILT_WITH: string;

/**
 * Compiling takes longer than most commands do, so the build saves V8's bytecode. V8 hardly checks
 * where bytecode came from, and can crash on another build's, so only the same Node may use it.
 */
function savedBytecode(name: string): Buffer | undefined {
  try {
    const isSameNode =
      BUILT_WITH === `${process.version} ${process.arch} ${statSync(process.execPath).size}`;
    return isSameNode ? readFileSync(`${__dirname}/${name}.cache`) : undefined;
  } catch {
    return undefined;
  }
}

export const runtime: Runtime = {
  // A SIGUSR1 that came while Node was starting has opened a port that any local user can reach.
  start: () => (process as { _debugEnd?: () => void })._debugEnd?.(),
  load(name) {
    const filename = `${__dirname}/${name}.js`;
    const cachedData = savedBytecode(name);
    const script = new Script(readFileSync(filename, 'utf8'), { filename, cachedData });
    return runBundle(runtime, script.runInThisContext() as Bundle, require);
  },
  close: closeSync,
};
