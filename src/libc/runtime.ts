// What differs between the two runtimes, apart from calling C. The npm package runs on Node, from
// dist/. The other packages have one executable in lib/ipckit/, with Bun and all our code in it.

/** What src/main.ts needs of each: see node-runtime.ts and bun-runtime.ts. */
export interface Runtime {
  /** Undoes what starting the runtime did to the process. */
  start(): void;
  /** Runs a bundle, and gives its exports. */
  load(name: string): unknown;
  /** Throws whatever the kernel reports. */
  close(fd: number): void;
}

type Require = (id: string) => unknown;

/** A script as scripts/build.mjs writes it. Gives its exports. */
export type Bundle = (require: Require, folder: string) => unknown;

export function runBundle(runtime: Runtime, bundle: Bundle, requireBuiltin: Require): unknown {
  const prefix = 'bundle:';
  return bundle(
    (id) => (id.startsWith(prefix) ? runtime.load(id.slice(prefix.length)) : requireBuiltin(id)),
    __dirname,
  );
}

export const isPackaged = 'isBun' in process;

/** Whether a call into C costs little beside a system call: 0.03 µs, against 2 µs or more. */
export const hasCheapCalls = isPackaged;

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
