import type { Integer } from '../base/numbers';
import { toBytes } from '../base/text';
import { Errno } from './abi';
import { binding, libraryOf, type CallDescriptor } from './binding';

/** Integers and addresses go in 64-bit registers. A buffer goes as its address. */
export type Argument = Integer | Buffer;

/** Values of ffi-rs's DataType. A `long` or an address comes back as a number. */
export const Returns = { string: 0, int: 1, long: 8, external: 11 } as const;
type ReturnType = (typeof Returns)[keyof typeof Returns];
const BIGINT = 16;
const BYTES = 10;
const ARRAY = 997;

export const NULL = 0;

export interface Outcome {
  value: number;
  errnoCode: number;
}

function typeOf(argument: Argument): unknown {
  if (typeof argument === 'number') return Returns.long;
  return typeof argument === 'bigint'
    ? BIGINT
    : { ffiTypeTag: ARRAY, type: BYTES, length: argument.length };
}

export function describeCall(name: string, args: Argument[], returns: ReturnType): CallDescriptor {
  return {
    library: libraryOf(name),
    funcName: name,
    retType: returns,
    paramsType: args.map(typeOf),
    paramsValue: args,
    errno: false,
    runInNewThread: false,
    freeResultMemory: false,
  };
}

export function valueOrErrno({ value, errnoCode }: Outcome): number {
  return value === -1 ? -errnoCode : value;
}

function loadWithErrno(descriptor: CallDescriptor): number {
  descriptor.errno = true;
  const outcome = binding().load(descriptor) as Outcome;
  descriptor.errno = false;
  return valueOrErrno(outcome);
}

/** Calls a function that fails with -1. Gives its result, or minus errno. */
export function attempt(name: string, args: Argument[], returns: ReturnType = Returns.int): number {
  return loadWithErrno(describeCall(name, args, returns));
}

/** Like `attempt`, but throws on failure. */
export function call(name: string, args: Argument[], returns: ReturnType = Returns.int): number {
  return checked(attempt(name, args, returns), name);
}

/** Repeats a call for as long as it gives minus EINTR. */
export function despiteSignals(once: () => number): number {
  for (;;) {
    const result = once();
    if (result !== -Errno.EINTR) return result;
  }
}

export function callForString(name: string, args: Argument[]): string {
  return binding().load(describeCall(name, args, Returns.string)) as string;
}

/**
 * `attempt` for loops: it reads `args` anew each time, whose types must not change. Asking ffi-rs
 * for errno adds half to the cost of a call, so only a call that failed is made again to learn
 * why. The function must therefore not block, and must do nothing when it fails.
 */
export function prepare(name: string, args: Argument[], returns: ReturnType = Returns.int) {
  const ffi = binding();
  const descriptor = describeCall(name, args, returns);
  return (): number => {
    const value = ffi.load(descriptor) as number;
    // A wait with no time left, as in mq_timedreceive or poll, can still be interrupted.
    return value === -1 ? despiteSignals(() => loadWithErrno(descriptor)) : value;
  };
}

export function strerror(errno: number): string {
  return callForString('strerror', [errno]);
}

/** Shaped like the errors of `node:fs`, so that one handler serves both. */
export function systemError(errno: number, syscall: string): NodeJS.ErrnoException {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- only failures pay for it
  const names = (require('node:os') as typeof import('node:os')).constants.errno;
  const code = Object.entries(names).find(([, number]) => number === errno)?.[0] ?? `E${errno}`;
  return Object.assign(new Error(`${code}: ${strerror(errno)}`), { code, errno: -errno, syscall });
}

export function checked(result: number, syscall: string): number {
  if (result < 0) throw systemError(-result, syscall);
  return result;
}

export function cString(text: string): Buffer {
  return toBytes(`${text}\0`);
}
