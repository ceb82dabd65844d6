export const Exit = {
  ok: 0,
  failure: 1,
  usage: 2,
  wouldBlock: 3,
  notFound: 4,
  checkFailed: 5,
  exists: 6,
  denied: 7,
  cannotExecute: 126,
  commandNotFound: 127,
} as const;

/** An error whose message is ready for the user, with the exit status that goes with it. */
export class Failure extends Error {
  constructor(
    message: string,
    readonly status: number = Exit.failure,
  ) {
    super(message);
  }
}

/** Ends the process by `signal` once the work in hand is safe. The message may be empty. */
export class Interrupted extends Failure {
  constructor(
    readonly signal: NodeJS.Signals,
    message = '',
  ) {
    super(message);
  }
}

export function usageError(message: string): Failure {
  return new Failure(message, Exit.usage);
}

/** The errno name, such as `ENOENT`, of an error from libc or from `node:fs`. */
export function errorCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes(errorCode(error) ?? '');
}

/** Runs `action`. A system error gives `undefined`: any, or only those in `codes`. */
export function tolerate<T>(action: () => T, ...codes: string[]): T | undefined {
  try {
    return action();
  } catch (error) {
    if (codes.length > 0 ? hasCode(error, ...codes) : errorCode(error)) return undefined;
    throw error;
  }
}

/** Runs `action`. A `Failure` gives `undefined`. */
export function unlessFailure<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (error instanceof Failure) return undefined;
    throw error;
  }
}

/** The exit status for a system error that has no more specific one. */
export function statusOf(error: unknown): number {
  return hasCode(error, 'EACCES', 'EPERM') ? Exit.denied : Exit.failure;
}

/** Runs `action`, and has a `Failure` from it say more, such as which line was at fault. */
export function rephrasing<T>(rephrase: (message: string) => string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw error instanceof Failure ? new Failure(rephrase(error.message), error.status) : error;
  }
}
