// How the rest of libc/ calls C, whichever back end is in use.
import { toBytes } from '../base/text';
import { Errno } from './abi';
import { Returns, type Argument } from './backend';
import { binding } from './binding';

export { Returns, type Argument };

export const NULL = 0;

/** Calls a function that fails with -1. Gives its result, or minus errno. */
export function attempt(name: string, args: Argument[], returns: Returns = Returns.int): number {
  return binding().call(name, args, returns);
}

/** Like `attempt`, but throws on failure. */
export function call(name: string, args: Argument[], returns: Returns = Returns.int): number {
  return checked(attempt(name, args, returns), name);
}

/** Repeats a call for as long as it gives minus EINTR. */
export function despiteSignals(once: () => number): number {
  for (;;) {
    const result = once();
    if (result !== -Errno.EINTR) return result;
  }
}

/**
 * `attempt` for loops: it reads `args` anew each time, whose types must not change. A call that
 * fails may be made again, so the function must not block, and must do nothing when it fails.
 */
export function prepare(name: string, args: Argument[], returns: Returns = Returns.int) {
  const once = binding().prepare(name, args, returns);
  return (): number => {
    const result = once();
    // A wait with no time left, as in mq_timedreceive or poll, can still be interrupted.
    return result === -Errno.EINTR ? despiteSignals(once) : result;
  };
}

/** The bytes of the C string at `address`. */
export function stringAt(address: number): Buffer {
  const copy = Buffer.alloc(call('strlen', [address], Returns.long));
  if (copy.length > 0) call('memcpy', [copy, address, copy.length], Returns.long);
  return copy;
}

export function strerror(errno: number): string {
  return stringAt(call('strerror', [errno], Returns.long)).toString();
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
