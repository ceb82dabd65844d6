// The back end for Bun.
import type { Argument, Backend, Returns } from './backend';

type NativeFunction = (...args: Argument[]) => number | bigint;

interface Signature {
  args: string[];
  returns: string;
  ptr?: number;
}

/** The part of bun:ffi that we use. */
interface Ffi {
  dlopen<Name extends string>(
    path: string,
    functions: Record<Name, Signature>,
  ): { symbols: Record<Name, NativeFunction> };
  CFunction(signature: Signature): NativeFunction;
  toArrayBuffer(address: number, offset: number, length: number): ArrayBuffer;
}

const [RTLD_DEFAULT, RTLD_LAZY] = [0, 1];

/** `ptr` is the one type that takes a number, a bigint or a buffer. */
const signatureOf = (count: number, returns: Returns): Signature => ({
  args: Array<string>(count).fill('ptr'),
  returns: returns === 'int' ? 'i32' : 'i64_fast',
});

const cString = (text: string) => Buffer.from(`${text}\0`);

export function openBunFfi(): Backend {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- Node has no such module
  const ffi = require('bun:ffi') as Ffi;
  const lookUp = signatureOf(2, 'long');
  const { dlopen, dlsym } = ffi.dlopen('libdl.so.2', { dlopen: lookUp, dlsym: lookUp }).symbols;
  const bound = new Map<string, NativeFunction>();

  /** As the linker would find it. Before glibc 2.34, POSIX queues are in librt, which Bun lacks. */
  function addressOf(name: string): number {
    const address =
      dlsym(RTLD_DEFAULT, cString(name)) ||
      dlsym(dlopen(cString('librt.so.1'), RTLD_LAZY), cString(name));
    if (!address) throw new Error(`libc has no function ${name}`);
    return Number(address);
  }

  function bind(name: string, count: number, returns: Returns): NativeFunction {
    const key = `${name} ${count} ${returns}`;
    let native = bound.get(key);
    if (!native) {
      native = ffi.CFunction({ ...signatureOf(count, returns), ptr: addressOf(name) });
      bound.set(key, native);
    }
    return native;
  }

  // Each thread has its own errno, and opens its own back end.
  const errno = new Int32Array(
    ffi.toArrayBuffer(Number(bind('__errno_location', 0, 'long')()), 0, 4),
  );

  function invoke(native: NativeFunction, args: Argument[]): number {
    const value = native(...args);
    // Before any branch: taking one for the first time can run the compiler, which may set errno.
    const code = errno[0] as number;
    return value === -1 ? -code : Number(value);
  }

  return {
    call: (name, args, returns) => invoke(bind(name, args.length, returns), args),
    prepare(name, args, returns) {
      const native = bind(name, args.length, returns);
      return () => invoke(native, args);
    },
    view: (address, length) => Buffer.from(ffi.toArrayBuffer(address, 0, length)),
  };
}
