// Opens this runtime's back end when it is first needed, so that listings work without one.
import { existsSync } from 'node:fs';
import { Failure } from '../base/errors';
import { lazy } from '../base/memoised';
import { C, knownAbi, type Abi } from './abi';
import type { Backend } from './backend';
import { openBunFfi } from './bun-ffi';
import { openFfiRs } from './ffi-rs';
import { isMusl } from './flavour';
import { isPackaged } from './runtime';

/** ffi-rs's own loader takes about 10 ms, so look where npm puts its binary first. */
function findAddon(): string {
  const platform = `linux-${process.arch}-${isMusl() ? 'musl' : 'gnu'}`;
  const file = `@yuuang/ffi-rs-${platform}/ffi-rs.${platform}.node`;
  const usual = [`${__dirname}/../node_modules/${file}`, `${__dirname}/../../${file}`];
  const resolve = () => {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- few installations need it
    const { createRequire } = require('node:module') as typeof import('node:module');
    return createRequire(createRequire(`${__dirname}/`).resolve('ffi-rs')).resolve(file);
  };
  return usual.find(existsSync) ?? resolve();
}

/** ffi-rs's binary, on Node. It is found once, so that a thread gets the same after an upgrade. */
export const addonPath = lazy(() => (isPackaged ? undefined : findAddon()));

function open(): Backend | Failure {
  const hint = 'only listings work here';
  if (!knownAbi) {
    return new Failure(`the kernel's struct layouts on ${process.arch} are not known: ${hint}`);
  }
  try {
    const addon = addonPath();
    const backend = addon === undefined ? openBunFfi() : openFfiRs(addon);
    // Waits, timeouts and `run` all depend on signals. Node unblocks those that its caller had
    // blocked, and Bun does not. Threads that are made from now on inherit this.
    const none = Buffer.alloc(knownAbi.structs.sigset_t.size);
    backend.call('sigprocmask', [C.SIG_SETMASK, none, 0], 'int');
    return backend;
  } catch (error) {
    const [why = ''] = (error as Error).message.split('\n');
    return new Failure(
      isPackaged
        ? `cannot call the C library (${why}): ${hint}`
        : `cannot load the ffi-rs binary for linux-${process.arch} (${why}): ${hint}; reinstall with optional dependencies`,
    );
  }
}

let opened: Backend | Failure | undefined;

export function hasLibc(): boolean {
  return !((opened ??= open()) instanceof Failure);
}

export function binding(): Backend {
  opened ??= open();
  if (opened instanceof Failure) throw opened;
  return opened;
}

/** The layouts of this machine. Fails like `binding` where they cannot be used. */
export function abi(): Abi {
  binding();
  return knownAbi as Abi;
}
