import { binding } from '../libc/binding';

/** Fails, saying what is missing, where libc cannot be called and only listings work. */
export function requireNativeCode(): void {
  binding();
}
