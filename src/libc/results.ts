// Results that are an ordinary part of the work, and so have names. They are strings, which cost
// no allocation. Any other error is thrown.
import { Errno } from './abi';
import { systemError } from './call';

export type Obstacle = 'would-block' | 'too-long' | 'interrupted';

/** A count, or what was in the way. */
export type Result = number | Obstacle;

/** `result` is a count or minus errno. */
export function typed(result: number, syscall: string): Result {
  if (result >= 0) return result;
  // A System V queue says ENOMSG, and a POSIX one that is given no time says ETIMEDOUT.
  if (result === -Errno.EAGAIN || result === -Errno.ENOMSG || result === -Errno.ETIMEDOUT)
    return 'would-block';
  if (result === -Errno.E2BIG) return 'too-long';
  if (result === -Errno.EINTR) return 'interrupted';
  throw systemError(-result, syscall);
}
