// The back end for Node.
import { statSync } from 'node:fs';
import { tolerate } from '../base/errors';
import type { Argument, Backend, Call, CallingThread, Returns } from './backend';

/** Values of ffi-rs's DataType and FFITypeTag. */
const TYPES = { int: 1, long: 8, bytes: 10, external: 11, bigint: 16, array: 997 } as const;

interface Addon {
  open(options: { library: string; path: string }): void;
  load(call: object): unknown;
  createExternalBuffer(pointer: unknown, length: number): Buffer;
}

function typeOf(argument: Argument): unknown {
  if (typeof argument === 'number') return TYPES.long;
  return typeof argument === 'bigint'
    ? TYPES.bigint
    : { ffiTypeTag: TYPES.array, type: TYPES.bytes, length: argument.length };
}

function valueOrErrno(outcome: unknown): number {
  const { value, errnoCode } = outcome as { value: number; errnoCode: number };
  return value === -1 ? -errnoCode : value;
}

const countThreads = () => tolerate(() => statSync('/proc/self/task').nlink) ?? NaN;

/**
 * A worker takes Node 60 ms to start, and libuv's pool no time. The pool will do only if it starts
 * now, with a single thread: then we know which thread to interrupt, and it is in our namespaces.
 */
function startPool(callInPool: (request: Call) => Promise<number>): CallingThread | undefined {
  const [before, size] = [countThreads(), process.env.UV_THREADPOOL_SIZE];
  const thread = { id: 0, call: callInPool, quit: () => undefined };
  process.env.UV_THREADPOOL_SIZE = '1';
  void callInPool({ name: 'pthread_self', args: [], returns: 'long' }).then(
    (id) => (thread.id = id),
  );
  if (size === undefined) delete process.env.UV_THREADPOOL_SIZE;
  else process.env.UV_THREADPOOL_SIZE = size;
  return countThreads() === before + 1 ? thread : undefined;
}

/** `path` is that of ffi-rs's binary. */
export function openFfiRs(path: string): Backend {
  const addon = { exports: {} as Addon };
  process.dlopen(addon, path);
  const ffi = addon.exports;
  // An empty path is the running program, and so the libc that it already uses.
  ffi.open({ library: 'libc', path: '' });
  let librtIsOpen = false;

  /** Before glibc 2.34, POSIX queues are in librt, which Node does not link. */
  function libraryOf(name: string): string {
    if (!name.startsWith('mq_')) return 'libc';
    if (!librtIsOpen) ffi.open({ library: 'librt', path: 'librt.so.1' });
    librtIsOpen = true;
    return 'librt';
  }

  function describe(name: string, args: Argument[], returns: Returns | 'external', errno: boolean) {
    return {
      library: libraryOf(name),
      funcName: name,
      retType: TYPES[returns],
      paramsType: args.map(typeOf),
      paramsValue: args,
      errno,
      runInNewThread: false,
      freeResultMemory: false,
    };
  }

  return {
    call: (name, args, returns) => valueOrErrno(ffi.load(describe(name, args, returns, true))),
    // Asking for errno adds half to the cost of a call, so only one that failed is made to tell it.
    prepare(name, args, returns) {
      const plain = describe(name, args, returns, false);
      const withErrno = { ...plain, errno: true };
      return () => {
        const value = ffi.load(plain) as number;
        return value === -1 ? valueOrErrno(ffi.load(withErrno)) : value;
      };
    },
    view(address, length) {
      // memset returns its first argument, which is the way to turn an address into an External.
      const pointer = ffi.load(describe('memset', [address, 0, 0], 'external', false));
      return ffi.createExternalBuffer(pointer, length);
    },
    quickThread: () =>
      startPool(async ({ name, args, returns }) =>
        valueOrErrno(
          await ffi.load({ ...describe(name, args, returns, true), runInNewThread: true }),
        ),
      ),
  };
}
