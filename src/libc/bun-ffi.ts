// The back end for Bun.
import type { Argument, Backend, Returns } from './backend';
import { expectLongWork } from './runtime';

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
/** More than a short command makes. */
const MANY_CALLS = 100;

/** `ptr` is the one type that takes a number, a bigint or a buffer. */
const signatureOf = (count: number, returns: Returns): Signature => ({
  args: Array<string>(count).fill('ptr'),
  returns: returns === 'int' ? 'i32' : 'i64_fast',
});

const cString = (text: string) => Buffer.from(`${text}\0`);

/** Spreading the arguments more than doubles the cost of a call. */
function apply(native: NativeFunction, args: Argument[]): number | bigint {
  const each = args as [Argument, Argument, Argument, Argument, Argument];
  if (args.length === 3) return native(each[0], each[1], each[2]);
  if (args.length === 4) return native(each[0], each[1], each[2], each[3]);
  if (args.length === 5) return native(each[0], each[1], each[2], each[3], each[4]);
  return native(...args);
}

export function openBunFfi(): Backend {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- Node has no such module
  const ffi = require('bun:ffi') as Ffi;
  const lookUp = signatureOf(2, 'long');
  const { dlopen, dlsym } = ffi.dlopen('libdl.so.2', { dlopen: lookUp, dlsym: lookUp }).symbols;
  /** By name, and then by signature. */
  const bound = new Map<string, (NativeFunction | undefined)[]>();

  /** As the linker would find it. Before glibc 2.34, POSIX queues are in librt, which Bun lacks. */
  function addressOf(name: string): number {
    const address =
      dlsym(RTLD_DEFAULT, cString(name)) ||
      dlsym(dlopen(cString('librt.so.1'), RTLD_LAZY), cString(name));
    if (!address) throw new Error(`libc has no function ${name}`);
    return Number(address);
  }

  function bind(name: string, count: number, returns: Returns): NativeFunction {
    let forms = bound.get(name);
    if (!forms) bound.set(name, (forms = []));
    return (forms[count * 2 + Number(returns === 'long')] ??= ffi.CFunction({
      ...signatureOf(count, returns),
      ptr: addressOf(name),
    }));
  }

  // Each thread has its own errno, and opens its own back end.
  const errno = new Int32Array(
    ffi.toArrayBuffer(Number(bind('__errno_location', 0, 'long')()), 0, 4),
  );

  let calls = 0;

  function invoke(native: NativeFunction, args: Argument[]): number {
    if (++calls === MANY_CALLS) expectLongWork();
    const value = apply(native, args);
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
