// System errors in words for the user.
import { errorCode, Failure, statusOf } from '../base/errors';
import { hasLibc } from '../libc/binding';
import { strerror } from '../libc/call';

/** What went wrong, in libc's words where it is a system error. */
export function reasonOf(error: unknown): string {
  const { errno, message } = error as NodeJS.ErrnoException;
  return errno && hasLibc() ? strerror(-errno) : message;
}

/** Any error as a message and an exit status. */
export function toFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  const { syscall, path, message } = error as NodeJS.ErrnoException;
  if (!errorCode(error) || !syscall) return new Failure(`unexpected error: ${message}`);
  return new Failure(
    `${syscall}${path ? ` ${path}` : ''} failed: ${reasonOf(error)}`,
    statusOf(error),
  );
}

export class WriteFailure extends Failure {
  constructor(override readonly cause: unknown) {
    super(`write error: ${reasonOf(cause)}`);
  }
}
