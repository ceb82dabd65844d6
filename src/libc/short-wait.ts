import { C } from './abi';
import { abi } from './binding';
import { prepare } from './call';
import { nativeBuffer } from './memory';

/**
 * A wait for `fd` on this thread, which hears of no signal meanwhile: keep it short. It gives true
 * if a read or a write would now return at once, if only with an error.
 */
export function shortWait(fd: number, direction: 'read' | 'write', milliseconds: number) {
  const at = abi().structs['struct pollfd'];
  const { bytes, address } = nativeBuffer(at.size);
  bytes.writeInt32LE(fd, at.fd);
  bytes.writeInt16LE(direction === 'read' ? C.POLLIN : C.POLLOUT, at.events);
  const poll = prepare('poll', [address, 1, milliseconds]);
  return () => poll() !== 0;
}
