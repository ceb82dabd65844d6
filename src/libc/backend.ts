// All that ipckit needs of a runtime in order to call C. test/libc/contract.ts holds both back ends
// to it: ffi-rs.ts on Node, and bun-ffi.ts in the packages.
import type { Integer } from '../base/numbers';

/** Integers and addresses go in 64-bit registers. A buffer goes as its address. */
export type Argument = Integer | Buffer;

/** A `long` or an address comes back as a number, which is exact up to 2^53. */
export const Returns = { int: 'int', long: 'long' } as const;
export type Returns = keyof typeof Returns;

export interface Call {
  name: string;
  args: Argument[];
  returns: Returns;
}

/** A thread other than the main one, which makes one call at a time. */
export interface CallingThread {
  /** Its `pthread_t`, or 0 until it has started. */
  readonly id: number;
  /** Gives the result, or minus errno. */
  call(request: Call): Promise<number>;
  quit(): void;
}

export interface Backend {
  /** Gives the result, or minus errno if that is -1. */
  call(name: string, args: Argument[], returns: Returns): number;
  /**
   * `call` for loops: it reads `args` anew each time, whose types must not change. A call that
   * fails may be made twice, so the function must do nothing when it fails.
   */
  prepare(name: string, args: Argument[], returns: Returns): () => number;
  /** The memory at `address`, not copied. */
  view(address: number, length: number): Buffer;
  /** A new thread, if the runtime has one that starts sooner than a worker. */
  quickThread?(): CallingThread | undefined;
}
