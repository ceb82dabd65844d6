/* eslint-disable @typescript-eslint/no-require-imports -- native code is loaded on first use */
import { existsSync } from 'node:fs';
import { Failure } from '../base/errors';
import { lazy } from '../base/memoised';
import { C, knownAbi, type Abi } from './abi';
import { isMusl } from './flavour';
import { packagedAddon } from './runtime';

export interface CallDescriptor {
  library: string;
  funcName: string;
  retType: number;
  paramsType: unknown[];
  paramsValue: unknown[];
  errno: boolean;
  runInNewThread: boolean;
  freeResultMemory: boolean;
}

/** The part of ffi-rs that we use. */
interface Binding {
  DataType: Record<'I32' | 'I64' | 'U8Array', number>;
  FFITypeTag: Record<'Array', number>;
  open(options: { library: string; path: string }): void;
  load(call: CallDescriptor): unknown;
  createExternalBuffer(pointer: unknown, length: number): Buffer;
}

let loaded: Binding | Failure | undefined;

/** ffi-rs's own loader takes about 10 ms, so look where npm puts its binary first. */
function addonFromNpm(): string {
  const platform = `linux-${process.arch}-${isMusl() ? 'musl' : 'gnu'}`;
  const file = `@yuuang/ffi-rs-${platform}/ffi-rs.${platform}.node`;
  const usual = [`${__dirname}/../node_modules/${file}`, `${__dirname}/../../${file}`];
  const resolve = () => {
    const { createRequire } = require('node:module') as typeof import('node:module');
    return createRequire(createRequire(`${__dirname}/`).resolve('ffi-rs')).resolve(file);
  };
  return usual.find(existsSync) ?? resolve();
}

/** ffi-rs's binary. It is found once, so that a thread gets the same one after an upgrade. */
export const bindingPath = lazy(() => packagedAddon() ?? addonFromNpm());

function loadFfi(): Binding {
  const addon = { exports: {} as Binding };
  process.dlopen(addon, bindingPath());
  return addon.exports;
}

/**
 * Waits, timeouts and `run` all depend on signals. Node unblocks those that its caller had blocked
 * as it starts, and Bun does not. Threads that are made from now on inherit this.
 */
function unblockSignals(ffi: Binding, { structs }: Abi): void {
  const none = Buffer.alloc(structs.sigset_t.size);
  const { I32, I64, U8Array } = ffi.DataType;
  ffi.load({
    library: 'libc',
    funcName: 'sigprocmask',
    retType: I32,
    paramsType: [
      I64,
      { ffiTypeTag: ffi.FFITypeTag.Array, type: U8Array, length: none.length },
      I64,
    ],
    paramsValue: [C.SIG_SETMASK, none, 0],
    errno: false,
    runInNewThread: false,
    freeResultMemory: false,
  });
}

function load(): Binding | Failure {
  const hint = 'only listings work here';
  if (!knownAbi) {
    return new Failure(`the kernel's struct layouts on ${process.arch} are not known: ${hint}`);
  }
  try {
    const ffi = loadFfi();
    // An empty path is the running program, and so the libc that it already uses.
    ffi.open({ library: 'libc', path: '' });
    unblockSignals(ffi, knownAbi);
    return ffi;
  } catch (error) {
    const [why] = (error as Error).message.split('\n');
    return new Failure(
      `cannot load the ffi-rs binary for linux-${process.arch} (${why ?? ''}): ${hint}; ` +
        (packagedAddon() ? 'reinstall the package' : 'reinstall with optional dependencies'),
    );
  }
}

export function hasLibc(): boolean {
  return !((loaded ??= load()) instanceof Failure);
}

export function binding(): Binding {
  loaded ??= load();
  if (loaded instanceof Failure) throw loaded;
  return loaded;
}

/** The layouts of this machine. Fails like `binding` where they cannot be used. */
export function abi(): Abi {
  binding();
  return knownAbi as Abi;
}

let librtIsOpen = false;

/** Before glibc 2.34, POSIX queues are in librt, which Node does not link. */
export function libraryOf(name: string): string {
  if (!name.startsWith('mq_')) return 'libc';
  if (!librtIsOpen) binding().open({ library: 'librt', path: 'librt.so.1' });
  librtIsOpen = true;
  return 'librt';
}
