// The deb, the rpm and the tarball: one executable holds Bun and every bundle.
import { closeSync, fstatSync } from 'node:fs';
import { runBundle, type Bundle, type Runtime } from './runtime';

/** scripts/packaging/program.mjs puts this first. */
declare const EMBEDDED: {
  bundles: Record<string, Bundle>;
  builtins: Record<string, (() => unknown) | undefined>;
};

/* eslint-disable @typescript-eslint/no-require-imports -- most commands end without needing these */
const hasLibc = () => (require('./binding') as typeof import('./binding')).hasLibc();
const call = (name: string, fd: number) =>
  (require('./call') as typeof import('./call')).call(name, [fd]);
/* eslint-enable @typescript-eslint/no-require-imports */

/** Bun's own `require` would look for anything else in the current folder. */
function requireBuiltin(id: string): unknown {
  const builtin = EMBEDDED.builtins[id];
  if (!builtin) throw new Error(`${id} is not in this package`);
  return builtin();
}

export const runtime: Runtime = {
  start() {
    const folder = Number(process.env.IPCKIT_FOLDER);
    if (!folder) return;
    // Back to the deleted folder that the launcher had to leave. `process.chdir` refuses one.
    call('fchdir', folder);
    closeSync(folder);
  },
  load: (name) => runBundle(runtime, EMBEDDED.bundles[name] as Bundle, requireBuiltin),
  close(fd) {
    // Bun's `closeSync` drops every error but EBADF.
    if (fd === 1 && fstatSync(fd).isFile() && hasLibc()) call('close', fd);
    else closeSync(fd);
  },
};
