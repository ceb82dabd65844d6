import { C } from './abi';
import { abi } from './binding';
import { attempt } from './call';
import { nativeBuffer } from './memory';

/**
 * A wait on this thread until one of `descriptors` can be read. A signal that came just before it
 * is noticed only afterwards, so keep it short.
 */
export function shortWait(descriptors: number[], milliseconds: number): () => void {
  const at = abi().structs['struct pollfd'];
  const { bytes, address } = nativeBuffer(at.size * descriptors.length);
  descriptors.forEach((fd, index) => {
    bytes.writeInt32LE(fd, index * at.size + at.fd);
    bytes.writeInt16LE(C.POLLIN, index * at.size + at.events);
  });
  return () => attempt('poll', [address, descriptors.length, milliseconds]);
}
