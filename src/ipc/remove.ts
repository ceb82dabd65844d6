import { remove } from '../libc/sysv';
import { unlinkUnchecked } from './posix';
import type { Address } from './refs';

/** For an object that was just found, so that a POSIX name is known to be a regular file. */
export function removeObject(address: Address): void {
  if (address.family === 'posix') unlinkUnchecked(address);
  else remove(address.kind, address.id);
}
