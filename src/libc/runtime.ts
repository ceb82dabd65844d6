// Where our own files are. The npm package runs on Node, from dist/. The tarball and the deb have
// one executable in lib/ipckit/, with Bun and all our code in it.

export const isPackaged = 'isBun' in process;

const besideExecutable = (path: string) =>
  process.execPath.slice(0, process.execPath.lastIndexOf('/') + 1) + path;

/** bin/ipckit, by a path that is not normalised. */
export function launcherPath(): string {
  return isPackaged ? besideExecutable('../../bin/ipckit') : `${__dirname}/../bin/ipckit`;
}

/** The packaged build starts out slow to compile, which suits short commands. This ends that. */
export function expectLongWork(): void {
  (
    globalThis as { Bun?: { unsafe: { setJITPolicy(scale: number): void } } }
  ).Bun?.unsafe.setJITPolicy(1);
}
